//! Sea states and the power that a converter takes from them (IEC TS 62600-100 7.4 and 9.2).

use std::f64::consts::TAU;

use crate::GRAVITY;
use crate::spectrum::{Taper, Welch};
use crate::stats::{Binned, Bins, Statistics};

/// The hours of an average year.
const YEAR_S: f64 = 8766.0 * 3600.0;

/// The water at a site.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Water {
    /// In kg/m³.
    pub density: f64,
    /// In m. None is deep water.
    pub depth: Option<f64>,
}

impl Water {
    /// The speed in m/s at which waves of this frequency carry their energy.
    fn group_speed(&self, frequency_hz: f64) -> f64 {
        let omega = TAU * frequency_hz;
        let Some(depth) = self.depth else { return 0.5 * GRAVITY / omega };
        // Newton's method on kh·tanh(kh) = ω²h/g, from Eckart's estimate, which is within 5 %.
        let deep = omega * omega * depth / GRAVITY;
        let mut kh = deep / deep.tanh().sqrt();
        for _ in 0..5 {
            kh -= (kh * kh.tanh() - deep) / (kh.tanh() + kh * (1.0 - kh.tanh().powi(2)));
        }
        0.5 * omega * depth / kh * (1.0 + 2.0 * kh / (2.0 * kh).sinh())
    }

    /// The energy flux in W/m of a sea that has all its energy at the period Te.
    /// In deep water any spectrum gives the same.
    pub fn flux(&self, hm0: f64, te_s: f64) -> f64 {
        self.density * GRAVITY * hm0 * hm0 / 16.0 * self.group_speed(te_s.recip())
    }
}

/// What a spectrum of waves amounts to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SeaState {
    /// Significant wave height in m.
    pub hm0: f64,
    /// Energy period in s.
    pub te_s: f64,
    /// Energy flux in W/m.
    pub flux: f64,
}

/// The frequencies at which spectra are given.
#[derive(Clone, Debug, PartialEq)]
pub struct Bands {
    /// What each density adds to m₀, to m₋₁ and to the flux.
    weights: Vec<[f64; 3]>,
}

impl Bands {
    /// For two or more rising frequencies. A band reaches down to the frequency before it, and the
    /// first is as wide as the second. A band at zero carries no waves.
    pub fn new(frequencies_hz: &[f64], water: Water) -> Option<Self> {
        let widths: Vec<f64> = frequencies_hz.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let first = widths.first().filter(|_| widths.iter().all(|&width| width > 0.0))?;
        let weight = |(&frequency, &width): (&f64, &f64)| match frequency > 0.0 {
            true => {
                [1.0, frequency.recip(), water.density * GRAVITY * water.group_speed(frequency)]
                    .map(|own| own * width)
            }
            false => [0.0; 3],
        };
        Some(Self {
            weights: frequencies_hz
                .iter()
                .zip([first].into_iter().chain(&widths))
                .map(weight)
                .collect(),
        })
    }

    /// The sea state of one density in m²/Hz for each band. A missing one makes all of it missing.
    pub fn sea_state(&self, densities: impl IntoIterator<Item = f64>) -> SeaState {
        let add = |sums: [f64; 3], (weights, density): (&[f64; 3], f64)| {
            std::array::from_fn(|sum| sums[sum] + weights[sum] * density)
        };
        let [m0, m_minus_1, flux] = self.weights.iter().zip(densities).fold([0.0; 3], add);
        SeaState { hm0: 4.0 * m0.sqrt(), te_s: m_minus_1 / m0, flux }
    }
}

impl SeaState {
    /// The sea state of a whole record of surface elevation in m. None if it is short or has gaps.
    pub fn of_elevation(elevation: &[f64], rate_hz: f64, water: Water) -> Option<Self> {
        let values = Statistics::of(elevation);
        let whole = values.count() == elevation.len() as u64 && elevation.len() >= 16;
        let hm0 = 4.0 * values.population_deviation().filter(|_| whole)?;
        // The taper keeps the record's ends from leaking into the long periods that Te weighs most.
        let mut welch = Welch::new(elevation.len(), 0, Taper::Tukey);
        welch.extend(elevation);
        let (frequencies, densities): (Vec<_>, Vec<_>) =
            welch.density(rate_hz).map(|[at, density]| (at, density)).unzip();
        let tapered = Bands::new(&frequencies, water)?.sea_state(densities);
        let flux = if hm0 > 0.0 { tapered.flux * (hm0 / tapered.hm0).powi(2) } else { 0.0 };
        Some(Self { hm0, flux, ..tapered })
    }
}

/// A converter's capture width, binned by Hm0 and Te.
#[derive(Clone, Debug, PartialEq)]
pub struct PowerMatrix {
    /// The bins of Hm0 and of Te.
    pub bins: [Bins; 2],
    /// The capture widths in m that were measured in each bin.
    pub widths: Binned<Statistics>,
    /// The water that the power is for.
    pub water: Water,
}

impl PowerMatrix {
    /// The bin of a sea state.
    pub fn place(&self, hm0: f64, te_s: f64) -> Option<[i64; 2]> {
        Some([self.bins[0].place(hm0)?, self.bins[1].place(te_s)?])
    }

    /// The energy flux at the centre of a bin, in W/m.
    pub fn flux(&self, place: [i64; 2]) -> f64 {
        self.water.flux(self.bins[0].centre(place[0]), self.bins[1].centre(place[1]))
    }

    fn width(&self, place: [i64; 2]) -> Option<f64> {
        self.widths.get(&place)?.mean()
    }

    /// The mean capture width of the eight bins round one, as far as they have any.
    fn neighbours_width(&self, [height, period]: [i64; 2]) -> Option<f64> {
        let near = |place: i64| (-1..=1).map(move |off| place.saturating_add(off));
        let around =
            near(height).flat_map(|height| near(period).map(move |period| [height, period]));
        Statistics::of(&around.filter_map(|place| self.width(place)).collect::<Vec<_>>()).mean()
    }

    /// A year's energy in J at a site with this weight for each bin: with empty bins as zero, and
    /// with them interpolated from their neighbours.
    pub fn annual_energy(&self, site: &Binned<f64>) -> [f64; 2] {
        let total: f64 = site.values().sum();
        [false, true].map(|interpolated| {
            let power = |place| {
                let nearby = || self.neighbours_width(place).filter(|_| interpolated);
                self.width(place).or_else(nearby).map_or(0.0, |width| width * self.flux(place))
            };
            site.iter().map(|(&place, weight)| power(place) * YEAR_S * weight / total).sum()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    const DEEP: Water = Water { density: 1025.0, depth: None };

    fn deep_flux(hm0: f64, te_s: f64) -> f64 {
        1025.0 * GRAVITY * GRAVITY * hm0 * hm0 * te_s / (64.0 * PI)
    }

    fn assert_close(found: f64, expected: f64, share: f64) {
        assert!((found / expected - 1.0).abs() < share, "{found} is not {expected}");
    }

    #[test]
    fn group_speed_meets_its_deep_and_shallow_limits() {
        let at = |depth| Water { depth: Some(depth), ..DEEP };
        assert_close(at(5000.0).group_speed(0.5), GRAVITY / TAU, 1e-12);
        assert_close(at(0.1).group_speed(0.01), (GRAVITY * 0.1).sqrt(), 1e-4);
    }

    #[test]
    fn a_spectrum_gives_its_moments() {
        let sea = Bands::new(&[0.1, 0.2], DEEP).unwrap().sea_state([5.0, 5.0]);
        assert_close(sea.hm0, 4.0, 1e-12);
        assert_close(sea.te_s, 7.5, 1e-12);
        assert_close(sea.flux, deep_flux(4.0, 7.5), 1e-12);
    }

    #[test]
    fn a_regular_wave_has_its_own_period() {
        let wave: Vec<f64> =
            (0..3600).map(|at| 3.0 + (TAU * f64::from(at) / 2.0 / 8.3).sin()).collect();
        let sea = SeaState::of_elevation(&wave, 2.0, DEEP).unwrap();
        assert_close(sea.hm0, 8_f64.sqrt(), 1e-3);
        assert_close(sea.te_s, 8.3, 1e-3);
        assert_close(sea.flux, deep_flux(8_f64.sqrt(), 8.3), 2e-3);
    }

    #[test]
    fn annual_energy_is_given_with_empty_bins_as_zero_and_interpolated() {
        let bins = [0.5, 1.0].map(|width| Bins { origin: 0.0, width });
        let widths =
            [([2, 7], Statistics::of(&[1.0, 3.0])), ([2, 9], Statistics::of(&[4.0]))].into();
        let site = [([2, 7], 1.0), ([2, 8], 1.0), ([9, 9], 2.0)].into();
        let [bare, filled] = PowerMatrix { bins, widths, water: DEEP }.annual_energy(&site);
        assert_close(bare, YEAR_S / 4.0 * 2.0 * deep_flux(1.25, 7.5), 1e-12);
        assert_close(filled - bare, YEAR_S / 4.0 * 3.0 * deep_flux(1.25, 8.5), 1e-12);
    }
}
