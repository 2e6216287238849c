//! `analyse power`: capture width, power matrix and annual energy (IEC TS 62600-100 9.2).

use std::path::PathBuf;

use mechanics::sea::PowerMatrix;
use mechanics::stats::{Binned, Bins, Statistics};
use mechanics::units::Dimension;
use miette::{Result, ensure, miette};
use report::{Mark, Plot};

use super::findings::{Findings, Sheet, row};
use super::input::{self, Inputs, Request};
use super::positive;

const J_PER_KWH: f64 = 3.6e6;
/// The widest bins that the standard allows, in m and in s.
const WIDEST: [f64; 2] = [0.5, 1.0];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The column of the converter's power.
    #[arg(long, value_name = "NAME")]
    power: String,
    /// The column or formula of the significant wave height.
    #[arg(long, value_name = "NAME", default_value = "Hm0")]
    hm0: String,
    /// The column or formula of the energy period.
    #[arg(long, value_name = "NAME", default_value = "Te")]
    te: String,
    /// The column or formula of the energy flux. Without it, it follows from Hm0 and Te.
    #[arg(long, value_name = "NAME")]
    flux: Option<String>,
    /// The bins' width in Hm0, in m.
    #[arg(long, value_name = "M", default_value_t = WIDEST[0], value_parser = positive)]
    hm0_width: f64,
    /// The bins' width in Te, in s.
    #[arg(long, value_name = "S", default_value_t = WIDEST[1], value_parser = positive)]
    te_width: f64,
    /// A site's spectra, or its table of Hm0 and Te; may be repeated. Without it, the test's seas.
    #[arg(long, value_name = "FILE")]
    site: Vec<PathBuf>,
    /// As --sheet, for the site's files.
    #[arg(long, value_name = "NAME", requires = "site")]
    site_sheet: Option<String>,
    /// As --header-line, for the site's files.
    #[arg(long, value_name = "LINE", requires = "site")]
    site_header_line: Option<u64>,
    /// The site's column that says how often each row's sea state occurs.
    #[arg(long, value_name = "NAME", requires = "site")]
    occurrence: Option<String>,
    #[command(flatten)]
    input: input::Arguments,
}

/// Hands over each row in which every channel has a value, in SI as far as `dimensions` go.
fn each_row(inputs: &Inputs, dimensions: &[Dimension], mut take: impl FnMut(&[f64])) -> Result<()> {
    inputs.open_in_turn(|series| {
        let factor = |(at, channel): (usize, &tables::Column)| {
            let factor =
                dimensions.get(at).map_or(Ok(1.0), |&dimension| channel.si_factor(dimension));
            factor.map_err(|problem| input::in_file(series.path(), problem))
        };
        let factors =
            series.channels().iter().enumerate().map(factor).collect::<Result<Vec<f64>>>()?;
        let streamed = series.stream(|batch| {
            for row in 0..batch.channels[0].len() {
                let values: Vec<f64> = batch
                    .channels
                    .iter()
                    .zip(&factors)
                    .map(|(channel, factor)| channel[row] * factor)
                    .collect();
                if values.iter().all(|value| value.is_finite()) {
                    take(&values);
                }
            }
        });
        streamed.map(drop)
    })
}

pub(super) fn run(arguments: Arguments) -> Result<Findings> {
    let Arguments {
        power,
        hm0,
        te,
        flux,
        hm0_width,
        te_width,
        site,
        site_sheet,
        site_header_line,
        occurrence,
        mut input,
    } = arguments;
    let flux = flux.unwrap_or_else(|| format!("flux({hm0}, {te})"));
    let channels = vec![hm0, te, format!("capture_width({power}, {flux})")];
    let bins = [hm0_width, te_width].map(|width| Bins { origin: 0.0, width });
    let mut matrix = PowerMatrix { bins, widths: Binned::new(), water: input.water() };
    let inputs = input.open(Request { channels, ..Request::default() })?;
    each_row(&inputs, &[Dimension::LENGTH, Dimension::TIME], |row| {
        if let Some(place) = matrix.place(row[0], row[1]) {
            matrix.widths.entry(place).or_default().merge(&Statistics::of(&row[2..]));
        }
    })?;
    let mut findings = inputs.findings();
    drop(inputs);
    ensure!(!matrix.widths.is_empty(), "no row has both a sea state and a power");
    if hm0_width > WIDEST[0] || te_width > WIDEST[1] {
        findings.notes.push("the standard asks for bins of at most 0.5 m and 1 s".to_owned());
    }

    let mut seas: Binned<f64> =
        matrix.widths.iter().map(|(&place, widths)| (place, widths.count() as f64)).collect();
    findings
        .fact("site", if site.is_empty() { "the test's own sea states" } else { "from --site" });
    if !site.is_empty() {
        input.switch_to(site, site_sheet, site_header_line);
        let channels = ["Hm0", "Te"].map(str::to_owned).into_iter().chain(occurrence).collect();
        let inputs = input.open(Request { channels, ..Request::default() }).map_err(for_site)?;
        seas = site_seas(&inputs, &matrix).map_err(for_site)?;
        findings.notes.extend(inputs.findings().notes);
    }
    add_energy(&mut findings, &matrix, &seas);
    add_matrix(&mut findings, &matrix);
    Ok(findings)
}

fn site_seas(inputs: &Inputs, matrix: &PowerMatrix) -> Result<Binned<f64>> {
    let (mut seas, mut negative) = (Binned::<f64>::new(), false);
    each_row(inputs, &[Dimension::LENGTH, Dimension::TIME], |row| {
        let weight = row.get(2).copied().unwrap_or(1.0);
        negative |= weight < 0.0;
        if let Some(place) = matrix.place(row[0], row[1]).filter(|_| weight > 0.0) {
            *seas.entry(place).or_default() += weight;
        }
    })?;
    (!negative && !seas.is_empty())
        .then_some(seas)
        .ok_or(miette!("the site has no sea states, or a negative occurrence"))
}

fn add_energy(findings: &mut Findings, matrix: &PowerMatrix, seas: &Binned<f64>) {
    let [measured, interpolated] = matrix.annual_energy(seas);
    let untested: f64 = seas
        .iter()
        .filter(|(place, _)| !matrix.widths.contains_key(*place))
        .fold(0.0, |sum, sea| sum + sea.1);
    findings.fact("annual_energy_kWh", measured / J_PER_KWH);
    findings.fact("annual_energy_interpolated_kWh", interpolated / J_PER_KWH);
    findings.fact("share_of_site_in_empty_bins", untested / seas.values().sum::<f64>());
}

fn add_matrix(findings: &mut Findings, matrix: &PowerMatrix) {
    let heads = [
        "hm0_m",
        "te_s",
        "count",
        "capture_width_m",
        "std_m",
        "min_m",
        "max_m",
        "flux_W_per_m",
        "power_W",
    ];
    let (mut sheet, mut plot) =
        (Sheet::new("power_matrix", heads), Plot::new("Power matrix", "Te [s]", "Power [W]"));
    let cells: Vec<_> = matrix.widths.iter().collect();
    for line in cells.chunk_by(|one, other| one.0[0] == other.0[0]) {
        let (hm0, mut points) = (matrix.bins[0].centre(line[0].0[0]), Vec::new());
        for &(&place, widths) in line {
            let (te, flux) = (matrix.bins[1].centre(place[1]), matrix.flux(place));
            let power = widths.mean().map_or(f64::NAN, |width| width * flux);
            let spread = widths.population_deviation();
            sheet.rows.push(row![
                hm0,
                te,
                widths.count(),
                widths.mean(),
                spread,
                widths.min(),
                widths.max(),
                flux,
                power
            ]);
            points.push([te, power]);
        }
        plot.add(Mark::Joined, &format!("Hm0 {} m", records::figure(hm0)), points);
    }
    findings.sheets.push(sheet);
    findings.plot = Some(plot);
}

/// Turns a refusal's advice into the options that reach the site's files.
fn for_site(error: miette::Report) -> miette::Report {
    let message = error.to_string().replace(" --sheet ", " --site-sheet ");
    miette::miette!("{}", message.replace(" --header-line ", " --site-header-line "))
}
