//! The constants that turn counts into physical values: `a` and `b`, or `polynomial`.

use lowrate_signal::{counter::Scale, median::Rollover};
use serde::Serialize;

use crate::table::Table;

const MAX_COEFFICIENTS: usize = 16;

/// The calibration from some time on: Y = a·X + b, with the higher terms of a polynomial if there are any.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Epoch {
    /// When it comes into force, in seconds since 1970.
    pub from: i64,
    /// The gain.
    pub a: f64,
    /// The bias.
    pub b: f64,
    /// A counter's range.
    pub scale: Option<Scale>,
    /// The coefficients of X², X³ and so on.
    higher: Option<[f64; MAX_COEFFICIENTS - 2]>,
}

impl Epoch {
    /// The calibration of a channel that gives none.
    pub(crate) const NONE: Self = Self { from: i64::MIN, a: 1.0, b: 0.0, scale: None, higher: None };

    /// The physical value of a count.
    #[inline]
    pub fn calibrate(&self, count: f64) -> f64 {
        let mut gain = self.a;
        if let Some(higher) = &self.higher {
            gain += count * higher.iter().rev().fold(0.0, |sum, coefficient| sum * count + coefficient);
        }
        gain * count + self.b
    }

    /// The size of one count near `count`, in the physical unit.
    pub fn resolution(&self, count: f64) -> f64 {
        if self.is_linear() {
            return self.a.abs();
        }
        (self.calibrate(count + 0.5) - self.calibrate(count - 0.5)).abs()
    }

    /// Whether `a` and `b` are all of it.
    pub fn is_linear(&self) -> bool {
        self.higher.is_none()
    }

    /// Where a sawtooth counter wraps.
    pub fn rollover(&self) -> Option<Rollover> {
        let Scale { zero, step, steps } = self.scale.filter(|scale| scale.steps > 0.0)?;
        let span = steps * step / self.a;
        Some(Rollover { middle: (zero - self.b) / self.a + span / 2.0, span })
    }

    /// This calibration with what a `[[channel]]` or one of its epochs changes.
    pub(crate) fn changed_by(self, table: &Table) -> Self {
        if table.has_list("a") {
            table.fault(
                "a",
                "`a` is one number; for Y = c0 + c1·X + c2·X² + ..., write polynomial = [c0, c1, c2, ...]",
            );
        }
        let a = table.get_if("a", "a finite number other than 0", |a: &f64| a.is_normal());
        let b = table.number("b");
        let must = format!(
            "2 to {MAX_COEFFICIENTS} finite numbers, [c0, c1, c2, ...] for Y = c0 + c1·X + c2·X² + ..., \
             and not all 0 after c0"
        );
        let polynomial = table.get_if("polynomial", &must, |coefficients: &Vec<f64>| {
            (2..=MAX_COEFFICIENTS).contains(&coefficients.len())
                && coefficients.iter().all(|coefficient| coefficient.is_finite())
                && coefficients[1..].iter().any(|&coefficient| coefficient != 0.0)
        });
        if let Some(coefficients) = polynomial {
            for key in ["a", "b"].into_iter().filter(|key| table.has(key)) {
                table
                    .fault(key, format!("`polynomial` takes the place of `a` and `b`; remove it or `{key}`"));
            }
            return self.with_polynomial(&coefficients);
        }
        if a.is_none() && b.is_none() {
            return self;
        }
        if !self.is_linear() && (a.is_none() || b.is_none()) {
            let fault = "the constants before this epoch are a `polynomial`; give a whole new one, or both `a` and `b`";
            table.fault(if a.is_some() { "a" } else { "b" }, fault);
        }
        Self { a: a.unwrap_or(self.a), b: b.unwrap_or(self.b), higher: None, ..self }
    }

    fn with_polynomial(self, coefficients: &[f64]) -> Self {
        let mut higher = [0.0; MAX_COEFFICIENTS - 2];
        higher[..coefficients.len() - 2].copy_from_slice(&coefficients[2..]);
        let higher = Some(higher).filter(|higher| higher.iter().any(|&coefficient| coefficient != 0.0));
        Self { b: coefficients[0], a: coefficients[1], higher, ..self }
    }
}
