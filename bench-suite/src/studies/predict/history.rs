//! The runs that a schedule leaves, and what it has written, in closed form.

use emdict::Schedule;

fn choose(a: f64, k: u32) -> f64 {
    (0..k).fold(1.0, |product, i| product * (a - f64::from(i)).max(0.0) / f64::from(i + 1)).round()
}

/// After this many flushes: the runs as (size, how many), oldest first, and all that has been
/// written, both in flushes.
pub(super) fn history(schedule: Schedule, mut flushes: f64) -> (Vec<(f64, f64)>, f64) {
    let (mut runs, mut written) = (Vec::new(), 0.0);
    match schedule {
        // The combinatorial number system: one run of C(a, k) flushes for each k.
        Schedule::Binomial(most) => {
            for k in (1..=most).rev() {
                let widen = |a: f64, bit| {
                    Some(a + 2f64.powi(bit)).filter(|&a| choose(a, k) <= flushes).unwrap_or(a)
                };
                let a =
                    (0..=(flushes.log2() / f64::from(k)).max(0.0) as i32 + k.ilog2() as i32 + 1)
                        .rev()
                        .fold(f64::from(k - 1), widen);
                let size = choose(a, k);
                written += f64::from(k) * choose(a + 1.0, k + 1) - f64::from(k - 1) * size;
                runs.extend((size > 0.0).then_some((size, 1.0)));
                flushes -= size;
            }
        }
        // Digits in base `ratio`. `carry` is what is written before each unit of a digit is made.
        Schedule::Tiered(ratio) | Schedule::Leveled(ratio) => {
            let (ratio, is_tiered) = (f64::from(ratio), matches!(schedule, Schedule::Tiered(_)));
            let (mut unit, mut carry) = (1.0, 0.0);
            while flushes > 0.0 {
                let cost = |digit: f64| {
                    digit * carry
                        + unit * if is_tiered { digit } else { digit * (digit + 1.0) / 2.0 }
                };
                let digit = flushes % ratio;
                written += cost(digit);
                runs.extend((digit > 0.0).then_some(if is_tiered {
                    (unit, digit)
                } else {
                    (unit * digit, 1.0)
                }));
                (carry, unit, flushes) =
                    (carry + cost(ratio - 1.0), unit * ratio, (flushes / ratio).floor());
            }
            runs.reverse();
        }
        // The oldest run is the leading digit. It is rewritten each time that tiers have made a unit.
        Schedule::Lazy(ratio) if flushes >= 1.0 => {
            let (tiers, mut oldest, mut unit) = (Schedule::Tiered(ratio), 1.0, 1.0);
            written = 1.0;
            while oldest + unit <= flushes {
                oldest += unit;
                written += history(tiers, unit - 1.0).1 + oldest;
                unit = if oldest == unit * f64::from(ratio) { oldest } else { unit };
            }
            let (younger, by_tiers) = history(tiers, flushes - oldest);
            (runs, written) = ([vec![(oldest, 1.0)], younger].concat(), written + by_tiers);
        }
        _ => {}
    }
    (runs, written)
}

#[test]
fn the_closed_forms_equal_a_count_of_each_merge() {
    // Flush by flush, a merge writes the newest run and all else stays.
    for schedule in [
        Schedule::Binomial(1),
        Schedule::Binomial(4),
        Schedule::Tiered(3),
        Schedule::Leveled(5),
        Schedule::Lazy(3),
    ] {
        let mut written = 0.0;
        for flushes in 1..400 {
            let (runs, closed_form) = history(schedule, flushes.into());
            written += runs.last().unwrap().0;
            assert_eq!(closed_form, written, "{schedule} after {flushes}");
            assert_eq!(
                runs.iter().map(|(size, count)| size * count).sum::<f64>(),
                f64::from(flushes)
            );
        }
    }
}
