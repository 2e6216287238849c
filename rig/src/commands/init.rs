//! `init`: writes an example for a lab to copy.

use std::fs;
use std::path::{Path, PathBuf};

use miette::{IntoDiagnostic, WrapErr};

use super::exit::{Exit, print, print_json};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder to write to. No file in it is overwritten.
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Which example.
    #[arg(long, value_enum, default_value_t)]
    example: Example,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum Example {
    /// A wind turbine blade to IEC 61400-23, with fatigue at resonance.
    #[default]
    Wind,
    /// A tidal turbine blade to IEC TS 62600-3, with forced fatigue.
    Tidal,
    /// A 100 m wind turbine blade, pulled sideways by six electric winches.
    Winches,
    /// A wind turbine blade at resonance on both axes, locked in phase.
    Elliptical,
}

macro_rules! embed {
    ($example:literal: $($file:literal),+) => {
        &[$(($file, include_str!(concat!("../../../examples/", $example, "/", $file)))),+]
    };
}

impl Example {
    fn files(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Wind => embed!("wind": "campaign.toml", "rig.toml", "blade.csv"),
            Self::Tidal => embed!("tidal": "campaign.toml", "rig.toml", "blade.csv", "sea.csv"),
            Self::Elliptical => {
                embed!("elliptical": "campaign.toml", "rig.toml", "channels.csv", "blade.csv")
            }
            Self::Winches => embed!("winches": "campaign.toml", "rig.toml", "blade.csv"),
        }
    }

    /// Returns the path of the campaign file.
    pub(super) fn write(self, folder: &Path) -> miette::Result<PathBuf> {
        let files = self.files().iter().map(|(name, text)| (folder.join(name), text));
        if let Some((path, _)) = files.clone().find(|(path, _)| path.symlink_metadata().is_ok()) {
            miette::bail!(
                help = "choose another folder",
                "{} exists already, so nothing was written",
                path.display()
            );
        }
        let written = fs::create_dir_all(folder)
            .and_then(|()| files.into_iter().try_for_each(|(path, text)| fs::write(path, text)));
        written
            .into_diagnostic()
            .wrap_err_with(|| format!("{} cannot be written", folder.display()))?;
        Ok(folder.join("campaign.toml"))
    }
}

pub(super) fn run(arguments: &Arguments, json: bool) -> miette::Result<Exit> {
    let campaign = arguments.example.write(&arguments.folder)?;
    let path_of = |(name, _): &(&str, &str)| arguments.folder.join(name).display().to_string();
    let files: Vec<_> = arguments.example.files().iter().map(path_of).collect();
    if json {
        print_json(&serde_json::json!({ "files": files }))?;
    } else {
        print(&format!("Wrote {}.\nNext: bladerig plan {}", files.join(", "), campaign.display()))?;
    }
    Ok(Exit::Passed)
}
