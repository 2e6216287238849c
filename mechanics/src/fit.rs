//! Linear least squares, with the figures that say how good a fit is.

use nalgebra::{DMatrix, DVector};

/// Terms whose columns are closer than this to depending on each other cannot be told apart.
const MIN_SINGULAR_SHARE: f64 = 1e-10;

/// The coefficients that make a weighted sum of terms come closest to some observations.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    /// By term.
    pub coefficients: Vec<f64>,
    /// The standard error of each coefficient. None without more observations than terms.
    pub errors: Option<Vec<f64>>,
    /// The root mean square of what is left unexplained, in the observations' unit.
    pub residual: f64,
    /// The largest size of what is left unexplained.
    pub worst_residual: f64,
    /// The share of the observations' variance that is explained. Zero if they do not vary.
    pub r_squared: f64,
}

/// Why there is no fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FitError {
    /// There are fewer observations than terms, or a term lacks some.
    #[error("{observations} readings cannot give {terms} coefficients")]
    TooFew {
        /// How many there are.
        observations: usize,
        /// How many are needed.
        terms: usize,
    },
    /// A value is infinite or not a number.
    #[error("a reading is not a finite number")]
    NotFinite,
    /// One term is a mix of the others.
    #[error("the readings do not vary in enough independent ways")]
    Dependent,
}

impl Fit {
    /// Fits `observed` by `terms`, each of which has one value for each observation.
    pub fn of(terms: &[Vec<f64>], observed: &[f64]) -> Result<Self, FitError> {
        let (rows, count) = (observed.len(), terms.len());
        if count == 0 || rows < count || terms.iter().any(|term| term.len() != rows) {
            return Err(FitError::TooFew { observations: rows, terms: count });
        }
        if !terms.iter().flatten().chain(observed).all(|value| value.is_finite()) {
            return Err(FitError::NotFinite);
        }
        // Terms in N·m stand beside terms of one, so each is scaled to unit length.
        let mut design = DMatrix::from_fn(rows, count, |row, term| terms[term][row]);
        let sizes: Vec<f64> =
            design.column_iter_mut().map(|mut term| term.normalize_mut()).collect();
        if !sizes.iter().all(|size| size.is_normal()) {
            return Err(FitError::Dependent);
        }
        let factors = design.clone().svd(true, true);
        if factors.singular_values.min() < MIN_SINGULAR_SHARE * factors.singular_values.max() {
            return Err(FitError::Dependent);
        }
        let inverse = factors.pseudo_inverse(0.0).map_err(|_| FitError::Dependent)?;
        let observed = DVector::from_column_slice(observed);
        let scaled = &inverse * &observed;
        let left = &observed - design * &scaled;
        let spread = observed.add_scalar(-observed.mean()).norm_squared();
        let deviation = (rows > count).then(|| left.norm() / ((rows - count) as f64).sqrt());
        let errors = |deviation: f64| {
            inverse
                .row_iter()
                .zip(&sizes)
                .map(|(row, size)| deviation * row.norm() / size)
                .collect()
        };
        Ok(Self {
            coefficients: scaled.iter().zip(&sizes).map(|(value, size)| value / size).collect(),
            errors: deviation.map(errors),
            residual: left.norm() / (rows as f64).sqrt(),
            worst_residual: left.amax(),
            r_squared: if spread > 0.0 { 1.0 - left.norm_squared() / spread } else { 0.0 },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_of_anscombes_sets_gives_its_published_line() {
        let x = vec![10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0];
        let y = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68];
        let fit = Fit::of(&[vec![1.0; 11], x], &y).unwrap();
        assert!(
            (fit.coefficients[0] - 3.0).abs() < 1e-3 && (fit.coefficients[1] - 0.5).abs() < 1e-3
        );
        assert!((fit.errors.unwrap()[1] - 0.118).abs() < 5e-4);
        assert!((fit.r_squared - 0.667).abs() < 5e-4);
    }

    #[test]
    fn what_cannot_be_fitted_is_refused() {
        let (ones, line) = (vec![1.0; 3], vec![1.0, 2.0, 3.0]);
        let twice = [line.clone(), vec![2.0, 4.0, 6.0]];
        assert_eq!(Fit::of(&twice, &ones), Err(FitError::Dependent));
        assert_eq!(Fit::of(&[vec![0.0; 3]], &line), Err(FitError::Dependent));
        assert_eq!(Fit::of(&[line], &[1.0, f64::NAN, 2.0]), Err(FitError::NotFinite));
        assert!(matches!(Fit::of(&[vec![], vec![]], &[]), Err(FitError::TooFew { .. })));
    }
}
