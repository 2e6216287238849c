//! `bladerig manual`: the man pages and shell completions, for whoever packages the program.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;
use miette::{IntoDiagnostic, WrapErr};

use super::Cli;
use super::exit::{Exit, print, print_json};

/// Where each shell looks, under a `share` folder.
const COMPLETIONS: [(Shell, &str, &str); 3] = [
    (Shell::Bash, "bash-completion/completions", "bladerig"),
    (Shell::Fish, "fish/vendor_completions.d", "bladerig.fish"),
    (Shell::Zsh, "zsh/vendor-completions", "_bladerig"),
];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A `share` folder, such as ~/.local/share.
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
}

pub(super) fn run(Arguments { dir }: Arguments, json: bool) -> miette::Result<Exit> {
    write(&dir).into_diagnostic().wrap_err_with(|| format!("cannot write in {}", dir.display()))?;
    if json {
        print_json(&serde_json::json!({ "dir": dir.to_string_lossy() }))?;
    } else {
        print(&format!("Wrote the man pages and completions in {}", dir.display()))?;
    }
    Ok(Exit::Passed)
}

fn write(share: &Path) -> io::Result<()> {
    let pages = share.join("man/man1");
    fs::create_dir_all(&pages)?;
    clap_mangen::generate_to(Cli::command(), pages)?;
    for (shell, folder, file) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "bladerig", &mut script);
        fs::create_dir_all(share.join(folder))?;
        fs::write(share.join(folder).join(file), script)?;
    }
    Ok(())
}
