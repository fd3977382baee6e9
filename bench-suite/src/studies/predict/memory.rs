//! How each kind of LSM divides M, as the library does.

use super::cost::Sizes;

/// M less the pager's free list, and the two slabs of cache that always remain.
fn unreserved(Sizes { page, memory, .. }: Sizes) -> f64 {
    let free_list = 24.0 * (memory / 4096.0).clamp(16.0, 8192.0);
    let slab_frames = ((memory / 256.0).min(65536.0) / page).max(1.0).log2().floor().exp2();
    memory - free_list - 2.0 * slab_frames * (page + 32.0)
}

/// The record log's two buffers, the batch of pending records, and the sample of live keys.
fn log_bytes(Sizes { page, memory, .. }: Sizes) -> f64 {
    let pages = ((memory / 128.0).min(524_288.0) / page).floor().max(1.0);
    (pages + (pages / 4.0).floor().max(1.0)) * page
        + 24.0 * (memory / 4096.0).clamp(8.0, 256.0)
        + 4608.0
}

fn power_of_two_within(number: f64, most: f64) -> f64 {
    number.clamp(1.0, most).log2().floor().exp2()
}

/// For the resident runs and filters of the quotiented indexes.
pub(super) fn succinct_room(sizes: Sizes) -> f64 {
    let Sizes { page, memory, .. } = sizes;
    let shards = power_of_two_within(memory / (32.0 * page).max(16384.0), 256.0);
    let batch_bytes = 8.0 * (memory / 128.0 / shards).clamp(64.0, 2048.0);
    let holes = (memory / 16.0 - 1_048_576.0).max(0.0);
    let staging = (shards + 4.0) * batch_bytes + 4.0 * page + holes;
    let spare = (memory / 32.0).max(16.0 * page + 4.0 * batch_bytes) + memory / 32.0 / shards;
    (unreserved(sizes) - log_bytes(sizes) - staging - spare).max(page)
}

/// The partitions of `tuned`, and the RAM that they leave for its resident runs and filters.
pub(super) fn partitions_and_room(sizes: Sizes) -> (f64, f64) {
    let Sizes { page, memory, .. } = sizes;
    let partitions = (memory / 6.0 / (page + 1024.0)).floor().clamp(1.0, 256.0);
    let tail = ((memory / 16.0 / partitions).min(65536.0) / page).floor().max(1.0) * page;
    let holes = (memory / 16.0 - 1_048_576.0).max(0.0);
    let spare = (10.0 * page + memory / 64.0).min(memory / 4.0) + memory / 64.0;
    (partitions, (unreserved(sizes) - partitions * (tail + 1500.0) - holes - spare).max(page))
}

/// The shards of a baseline.
pub(super) fn shards(sizes: Sizes) -> f64 {
    power_of_two_within(sizes.memory / (16.0 * sizes.page).max(65536.0), 32.0)
}

/// For a baseline's buffers, filters, fences and descriptors, when a merge keeps this many pages.
pub(super) fn sharded_room(sizes: Sizes, has_log: bool, cursors: f64) -> f64 {
    let sample = (sizes.memory / 256.0).clamp(512.0, 8192.0);
    let own = if has_log { log_bytes(sizes) } else { sample };
    let sorting = (sizes.memory / 32.0).min(if has_log { 24_000.0 } else { 9000.0 });
    (unreserved(sizes) - own - sorting - cursors.max(16.0) * (sizes.page + 128.0)).max(sizes.page)
}
