//! The bits of a value's `flags`.

/// Made from fewer inputs than expected.
pub const PARTIAL: u8 = 1;
/// Filled in from values on both sides.
pub const INTERPOLATED: u8 = 2;
/// Forecast from earlier values.
pub const EXTRAPOLATED: u8 = 4;
/// Filtered less than one cut-off period from the end of a piece.
pub const EDGE: u8 = 8;
/// A counter can be read in two ways, a count seems to belong to the epoch before, or a correction is in doubt.
pub const SUSPECT: u8 = 16;
/// Voided by an edit.
pub const REJECTED: u8 = 32;
/// Corrected by a model that was not fitted to earlier values alone, because there were too few.
pub const PROVISIONAL: u8 = 64;

/// The flags of a value made from `inputs`, given as (value, flags).
///
/// A null result says only whether an edit caused it. Null inputs say nothing about a result that exists.
pub fn carried(result: f64, inputs: impl IntoIterator<Item = (f64, u8)>) -> u8 {
    inputs.into_iter().fold(0, |all, (value, flags)| match (result.is_nan(), value.is_nan()) {
        (true, _) => all | (flags & REJECTED),
        (false, true) => all,
        (false, false) => all | flags,
    })
}
