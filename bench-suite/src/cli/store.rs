//! The commands that work on a store's folder.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use crate::error::{Result, bail};
use crate::output::{print, tell};

#[derive(clap::Subcommand)]
pub(super) enum StoreCommand {
    /// Verify a store without changing it, and print its parameters, live keys and space
    #[command(after_help = "Example:\n  emdict check my-store")]
    Check {
        /// The store's folder
        dir: PathBuf,
    },
    /// Copy what can be read of a damaged store into a new one, and say what was lost
    #[command(after_help = "Example:\n  emdict repair my-store --output new-store")]
    Repair {
        /// The store's folder, which is left as it is
        dir: PathBuf,
        /// A new or empty folder
        #[arg(long, short)]
        output: PathBuf,
    },
    /// Write a store's records to standard output
    #[command(after_help = "Example:\n  emdict dump my-store > records.dump")]
    Dump {
        /// The store's folder
        dir: PathBuf,
    },
    /// Make a store from a dump on standard input
    #[command(after_help = "Example:\n  emdict load new-store < records.dump")]
    Load {
        /// A new or empty folder
        dir: PathBuf,
    },
}

pub(super) fn run(command: StoreCommand) -> Result<()> {
    match command {
        StoreCommand::Check { dir } => print(format!("{}\n", emdict::check(dir)?))?,
        StoreCommand::Repair { dir, output } => {
            print(format!("{}\n", emdict::repair(dir, output)?))?
        }
        StoreCommand::Dump { .. } if io::stdout().is_terminal() => {
            bail!("a dump is not text: send it to a file or a pipe")
        }
        StoreCommand::Dump { dir } => drop(emdict::dump(dir, io::stdout().lock())?),
        StoreCommand::Load { .. } if io::stdin().is_terminal() => {
            bail!("give the dump on standard input, as in `emdict load DIR < FILE`")
        }
        StoreCommand::Load { dir } => {
            tell(format_args!("{} records were loaded", emdict::load(dir, io::stdin().lock())?))
        }
    }
    Ok(())
}
