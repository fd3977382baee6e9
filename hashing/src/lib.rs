//! Seeded hash families for emdict.
