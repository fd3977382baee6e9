//! The `emdict` binary: the command line over the built-in variants.

fn main() {
    emdict_bench::main(emdict_bench::Registry::builtin())
}
