//! The built-in studies.

use crate::Study;

pub(crate) fn all() -> Vec<Study> {
    Vec::new()
}
