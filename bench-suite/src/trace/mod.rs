//! Recorded operations, read from the formats that traces come in.
