//! External-memory hash dictionaries after Iacono and Pătraşcu, with ablations and baselines.
