//! YCSB's core workload: its properties, their defaults, and the standard mixes A to F.

use super::plan::{Mix, Plan};
use super::properties::Properties;
use super::records::{Keys, Values};
use super::requests::Requests;
use super::setting::{Bytes, Lengths, Operations, Share};
use super::zipfian::Zipfian;
use crate::input::suggest::fold;
use crate::input::{InputError, MAX_KEY_BYTES, MAX_VALUE_BYTES, quote};

const PROPORTIONS: [&str; 5] = [
    "readproportion",
    "updateproportion",
    "insertproportion",
    "readmodifywriteproportion",
    "scanproportion",
];
const OTHERS: &str = "recordcount operationcount requestdistribution fieldcount fieldlength \
    minfieldlength fieldlengthdistribution insertorder zeropadding hotspotdatafraction \
    hotspotopnfraction exponential.percentile exponential.frac insertstart insertcount probes";
/// YCSB's properties that change neither keys, sizes nor the mix.
const IGNORED: &str = "workload table fieldnameprefix readallfields readallfieldsbyname \
    writeallfields dataintegrity minscanlength maxscanlength scanlengthdistribution \
    fieldlengthhistogram threadcount target maxexecutiontime db exporter exportfile \
    measurementtype core_workload_insertion_retry_limit core_workload_insertion_retry_interval";
const DISTRIBUTIONS: [&str; 6] =
    ["uniform", "zipfian", "latest", "sequential", "hotspot", "exponential"];
const NO_LIMIT: &str = "operationcount=0 means no limit to YCSB, but here only the load runs: \
    for a run, give a count or a multiple of the records, such as operationcount=5n";

/// A named mix, with its proportions in the order of [`PROPORTIONS`].
#[derive(Clone, Copy)]
pub(super) struct Core {
    name: &'static str,
    proportions: [f64; 5],
    distribution: &'static str,
}

/// The first is what YCSB runs when a file sets nothing.
const CORES: [Core; 7] = [
    Core { name: "ycsb", proportions: [0.95, 0.05, 0.0, 0.0, 0.0], distribution: "uniform" },
    Core { name: "ycsb-a", proportions: [0.5, 0.5, 0.0, 0.0, 0.0], distribution: "zipfian" },
    Core { name: "ycsb-b", proportions: [0.95, 0.05, 0.0, 0.0, 0.0], distribution: "zipfian" },
    Core { name: "ycsb-c", proportions: [1.0, 0.0, 0.0, 0.0, 0.0], distribution: "zipfian" },
    Core { name: "ycsb-d", proportions: [0.95, 0.0, 0.05, 0.0, 0.0], distribution: "latest" },
    Core { name: "ycsb-e", proportions: [0.0, 0.0, 0.05, 0.0, 0.95], distribution: "zipfian" },
    Core { name: "ycsb-f", proportions: [0.5, 0.0, 0.0, 0.5, 0.0], distribution: "zipfian" },
];

impl Core {
    pub(super) fn named(name: &str) -> Option<Self> {
        CORES.into_iter().find(|core| fold(core.name) == fold(name))
    }

    pub(super) fn define(self, properties: &mut Properties) {
        for (name, proportion) in PROPORTIONS.into_iter().zip(self.proportions) {
            properties.define(name, proportion);
        }
        properties.define("requestdistribution", self.distribution);
        properties.define("recordcount", 1000);
    }
}

/// The plan, and the name of the mix that the noted properties differ from.
pub(super) fn plan(properties: &mut Properties) -> Result<(String, Plan), InputError> {
    properties.alias("operations", "operationcount");
    let used: Vec<_> = PROPORTIONS.into_iter().chain(OTHERS.split(' ')).collect();
    properties.check_names(&used, &IGNORED.split(' ').collect::<Vec<_>>())?;
    let default_n = properties.peek("recordcount")?.filter(|&count| count > 0);
    refuse_unsupported(properties, default_n)?;

    let proportions = proportions(properties)?;
    let distribution = properties.peek_choice("requestdistribution", &DISTRIBUTIONS)?;
    let is_this =
        |core: &Core| core.proportions == proportions && core.distribution == distribution;
    let core = CORES.into_iter().find(is_this).unwrap_or(CORES[0]);
    for (index, name) in PROPORTIONS.into_iter().enumerate() {
        properties.note(name, proportions[index], core.proportions[index]);
    }
    properties.note("requestdistribution", distribution, core.distribution);

    let [reads, updates, inserts, read_modify_writes, _] = proportions;
    let operations = properties.get("operationcount", Operations::N)?;
    let plan = Plan {
        keys: keys(properties)?,
        values: values(properties)?,
        default_n,
        warm_up: Operations::NONE,
        operations,
        mix: Mix::new([reads, updates, inserts, 0.0, read_modify_writes]),
        requests: requests(properties, distribution, inserts)?,
        hit_share: 1.0,
        in_order: true,
        probes: properties.get("probes", false)?,
        caveat: (operations == Operations::NONE).then_some(NO_LIMIT),
    };
    Ok((core.name.into(), plan))
}

fn refuse_unsupported(properties: &Properties, records: Option<u64>) -> Result<(), InputError> {
    // A title such as "Workload A" also reads as this property, but names no class.
    let is_class = |text: &&str| !text.contains(' ') && fold(text).ends_with("workload");
    let class = properties.text("workload").filter(is_class);
    if let Some(class) = class.filter(|class| !fold(class).ends_with("coreworkload")) {
        let reason = format!("{} is not supported, only CoreWorkload", quote(class));
        return Err(properties.refuse("workload", reason));
    }
    for (name, whole_load) in [("insertstart", Some(0)), ("insertcount", records)] {
        if properties.peek::<u64>(name)?.is_some_and(|value| Some(value) != whole_load) {
            let reason = "a load cannot be split among clients: remove it and set recordcount";
            return Err(properties.refuse(name, reason));
        }
    }
    Ok(())
}

fn proportions(properties: &Properties) -> Result<[f64; 5], InputError> {
    let mut proportions = CORES[0].proportions;
    for (name, proportion) in PROPORTIONS.into_iter().zip(&mut proportions) {
        *proportion = properties.peek(name)?.unwrap_or(*proportion);
    }
    let [.., scans] = proportions;
    if scans > 0.0 {
        return Err(properties.refuse(
            "scanproportion",
            "this workload scans ranges of keys, as YCSB's workload E does, and a hash dictionary \
             has no ordered scans",
        ));
    }
    if !proportions.iter().sum::<f64>().is_normal() {
        return Err(InputError::new("the proportions must add up to a positive, finite number"));
    }
    Ok(proportions)
}

fn keys(properties: &mut Properties) -> Result<Keys, InputError> {
    let order = properties.peek_choice("insertorder", &["hashed", "ordered"])?;
    properties.note("insertorder", order, "hashed");
    let min_digits = properties.get("zeropadding", 1)?;
    if min_digits > (MAX_KEY_BYTES - "user".len()) as u64 {
        return Err(properties.refuse("zeropadding", "keys would pass the limit of 64 KiB"));
    }
    Ok(Keys::Ycsb { hashed: order == "hashed", min_digits: min_digits as usize })
}

fn values(properties: &mut Properties) -> Result<Values, InputError> {
    let name = "fieldlengthdistribution";
    let distribution = properties.peek_choice(name, &["constant", "uniform", "zipfian"])?;
    properties.note(name, distribution, "constant");
    let fields = properties.get("fieldcount", 10u64)?;
    let Bytes(max) = properties.get("fieldlength", Bytes(100))?;
    let Bytes(min) = if distribution == "constant" {
        Bytes(max)
    } else {
        properties.get("minfieldlength", Bytes(1))?
    };
    if min > max {
        return Err(
            properties.refuse("minfieldlength", format!("{min} exceeds fieldlength, {max}"))
        );
    }
    if fields.max(1).saturating_mul(max.max(1)) > MAX_VALUE_BYTES as u64 {
        let reason = format!("{fields} fields of {max} bytes pass the limit of 64 MiB for a value");
        return Err(properties.refuse("fieldlength", reason));
    }
    Ok(Values {
        fields: fields as usize,
        field_bytes: Lengths { min: min as usize, max: max as usize },
        skew: (distribution == "zipfian").then(|| Zipfian::new(max - min + 1)),
    })
}

fn requests(
    properties: &mut Properties,
    distribution: &str,
    insert_proportion: f64,
) -> Result<Requests, InputError> {
    Ok(match distribution {
        "zipfian" => Requests::YcsbZipfian { insert_proportion },
        "latest" => Requests::YcsbLatest,
        "sequential" => Requests::YcsbSequential,
        "hotspot" => Requests::YcsbHotspot {
            data_share: properties.get("hotspotdatafraction", Share(0.2))?.0,
            operation_share: properties.get("hotspotopnfraction", Share(0.8))?.0,
        },
        "exponential" => {
            let percentile = properties.get("exponential.percentile", 95.0)?;
            if percentile == 0.0 || percentile >= 100.0 {
                return Err(
                    properties.refuse("exponential.percentile", "it must lie between 0 and 100")
                );
            }
            let fraction = properties.get("exponential.frac", 0.857_142_857_1)?;
            Requests::YcsbExponential { percentile, fraction }
        }
        _ => Requests::YcsbUniform,
    })
}
