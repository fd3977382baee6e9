//! Seeded streams of operations, with the answers that a dictionary must give.
