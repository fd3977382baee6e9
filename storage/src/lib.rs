//! Backends, page allocation and the counting pager of emdict.
