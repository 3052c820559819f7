//! Half-open spans of seconds, days or rows.

use std::ops::Range;

/// Whether each span begins before the other ends.
pub fn meet<T: Ord>(a: &Range<T>, b: &Range<T>) -> bool {
    a.start < b.end && b.start < a.end
}

/// The shortest span that holds both.
pub fn hull<T: Ord + Copy>(a: &Range<T>, b: &Range<T>) -> Range<T> {
    a.start.min(b.start)..a.end.max(b.end)
}

/// What both spans hold. If that is nothing, its end may lie before its start.
pub fn overlap<T: Ord + Copy>(a: &Range<T>, b: &Range<T>) -> Range<T> {
    a.start.max(b.start)..a.end.min(b.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_that_only_touch_share_nothing() {
        assert!(!meet(&(0..5), &(5..9)) && overlap(&(0..5), &(5..9)).is_empty());
        assert!(meet(&(0..6), &(5..9)));
        assert_eq!(overlap(&(0..6), &(5..9)), 5..6);
        assert_eq!(hull(&(7..9), &(0..2)), 0..9);
    }
}
