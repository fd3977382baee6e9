//! The paper's family: encodings, fixed parameters and collisions.
