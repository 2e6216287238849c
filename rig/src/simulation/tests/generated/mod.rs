//! What `plan` accepts, runs: campaigns from a seed, rehearsed on the twin.
//!
//! ```text
//! seed -> blade -> rigging and test -> rig, sized from a rough beam -> files -> plan -> rehearsal
//! ```
//!
//! ```sh
//! GENERATED=1000 cargo test --workspace --lib generated -- --nocapture
//! ```
//!
//! | Variable | Meaning |
//! |---|---|
//! | `GENERATED` | The seeds: a count, `FROM..TO` without `TO` itself, or a list such as `7,12,` |
//! | `GENERATED_LIST` | Prints a line for every seed, and not only for the failures |
//! | `GENERATED_KEEP` | Keeps each seed's files under this folder, and prints how to repeat its run |
//! | `GENERATED_KIND` | Takes only the seeds whose kind or set-up has this in its name, such as `Resonant` |
//! | `GENERATED_HARDWARE` | One grade for all seeds, which otherwise take the three in turn |
//! | `GENERATED_PLAN_ONLY` | Rehearses nothing |

mod beam;
mod blade;
mod campaign;
mod design;
mod dice;
mod forced;
mod judge;
mod properties;
mod pulls;
mod report;
mod resonant;
mod rig;
mod rigging;
mod setups;
mod signal;

use std::env;
use std::path::Path;
use std::time::Duration;

use nix::time::ClockId;
use rayon::prelude::*;
use twin::description::Hardware;

use campaign::Campaign;
use report::{Case, GRADES};

const USUAL_CAMPAIGNS: u64 = 36;
/// Seeds with something rare: a resonance that is braked out of its shape, a ripple that biases the
/// forces in a ramp, a harmonic beside a mode, a sea that runs past its plan, a stiffness check on two
/// axes, a cylinder with little hold on its mode, and a rotating mass that bends its mode.
const AWKWARD: [u64; 7] = [362, 766, 917, 1338, 1431, 1485, 1742];
/// Of all campaigns, and of those that are accepted.
const MIN_ACCEPTED_PERCENT: usize = 80;
const MIN_COMPLETE_PERCENT: usize = 99;

fn seeds() -> Vec<u64> {
    let number = |text: &str| text.trim().parse::<u64>().expect("GENERATED holds whole numbers");
    let Ok(text) = env::var("GENERATED") else {
        return (0..USUAL_CAMPAIGNS).chain(AWKWARD).collect();
    };
    match text.split_once("..") {
        Some((from, to)) => (number(from)..number(to)).collect(),
        None if text.contains(',') => text.split_terminator(',').map(number).collect(),
        None => (0..number(&text)).collect(),
    }
}

fn grade(seed: u64) -> (Hardware, &'static str) {
    let Ok(wanted) = env::var("GENERATED_HARDWARE") else {
        return GRADES[seed as usize % GRADES.len()];
    };
    let named = GRADES.into_iter().find(|&(_, name)| name == wanted);
    named.expect("GENERATED_HARDWARE is ideal, servo or industrial")
}

fn thread_cpu_s() -> f64 {
    Duration::from(ClockId::CLOCK_THREAD_CPUTIME_ID.now().unwrap()).as_secs_f64()
}

/// None for a kind that is not asked for.
fn run_case(seed: u64) -> Option<Case> {
    let started_s = thread_cpu_s();
    let (campaign, (hardware, grade)) = (Campaign::generate(seed), grade(seed));
    if !format!("{:?}{}", campaign.kind, campaign.set_ups.names())
        .contains(&env::var("GENERATED_KIND").unwrap_or_default())
    {
        return None;
    }
    if let Some(kept) = env::var_os("GENERATED_KEEP") {
        let folder = std::path::absolute(Path::new(&kept).join(seed.to_string())).unwrap();
        println!(
            "bladerig run {} --twin --hardware {grade} --seed {seed} --unattended --speed max \
             --record {}",
            campaign.write(&folder).display(),
            folder.join("record").display()
        );
    }
    let folder = tempfile::tempdir().unwrap();
    let hardware = env::var_os("GENERATED_PLAN_ONLY").is_none().then_some(hardware);
    let outcome = judge::judge(&campaign.write(folder.path()), seed, hardware);
    let case = Case { seed, grade, campaign, outcome, cpu_s: thread_cpu_s() - started_s };
    if env::var_os("GENERATED_LIST").is_some() {
        println!("{case}");
    }
    Some(case)
}

#[test]
fn what_plan_accepts_runs_to_its_end_without_overload() {
    let cases: Vec<_> = seeds().into_par_iter().with_max_len(1).filter_map(run_case).collect();
    assert!(!cases.is_empty(), "no seed is of that kind");
    report::print_table(&cases);
    for case in cases.iter().filter(|case| case.has_failed() || case.is_overloaded()) {
        println!("{case}");
    }
    let [accepted, failed, overloaded] = [Case::is_accepted, Case::has_failed, Case::is_overloaded]
        .map(|counts| cases.iter().filter(|case| counts(case)).count());
    assert!(
        100 * accepted >= MIN_ACCEPTED_PERCENT * cases.len()
            && 100 * (accepted - failed) >= MIN_COMPLETE_PERCENT * accepted
            && overloaded == 0,
        "of {} campaigns, {accepted} were accepted, {failed} failed and {overloaded} overloaded a \
         section",
        cases.len()
    );
}
