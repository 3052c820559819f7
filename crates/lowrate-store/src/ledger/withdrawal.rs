//! Entries that take samples out of `second`.

use std::ops::Range;

use super::{Entry, Kind};

/// What a dismissal has in `suggestion` when it turns down the advice to withdraw.
const ADVICE: &str = "withdraw";

impl Entry {
    /// One entry for all of `inputs`, so that one undo puts them all back.
    ///
    /// Its `channel` is the name of the input, or a JSON list of the names if there are several.
    pub fn withdrawal(inputs: &[String], range: Range<i64>, for_good: bool) -> Self {
        let kind = if for_good { Kind::WithdrawalForGood } else { Kind::Withdrawal };
        Self::of_inputs(kind, inputs, range)
    }

    /// Says that the samples of `inputs` are right, though a run has advised to withdraw them.
    pub fn withdrawal_dismissed(inputs: &[String], range: Range<i64>) -> Self {
        Self { suggestion: Some(ADVICE.into()), ..Self::of_inputs(Kind::Dismissal, inputs, range) }
    }

    fn of_inputs(kind: Kind, inputs: &[String], range: Range<i64>) -> Self {
        match inputs {
            [only] if !only.starts_with('[') => Self::new(kind, only, range),
            _ => Self::new(kind, &serde_json::Value::from(inputs).to_string(), range),
        }
    }

    /// Whether it is a withdrawal, of either kind.
    pub fn is_withdrawal(&self) -> bool {
        matches!(self.kind, Kind::Withdrawal | Kind::WithdrawalForGood)
    }

    /// Whether it was made by [`Self::withdrawal_dismissed`].
    pub fn dismisses_withdrawal(&self) -> bool {
        self.kind == Kind::Dismissal && self.suggestion.as_deref() == Some(ADVICE)
    }

    /// The inputs of a withdrawal, or of the dismissal of one. Other entries have none.
    pub fn withdrawn_inputs(&self) -> Vec<String> {
        if !self.is_withdrawal() && !self.dismisses_withdrawal() {
            return Vec::new();
        }
        serde_json::from_str(&self.channel).unwrap_or_else(|_| vec![self.channel.clone()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_names_come_back_as_they_were() {
        for inputs in [&["W"][..], &["a,b", "\"c\""], &["[\"x\"]"], &["[m]"], &["5"]] {
            let inputs: Vec<String> = inputs.iter().map(ToString::to_string).collect();
            assert_eq!(Entry::withdrawal(&inputs, 0..1, false).withdrawn_inputs(), inputs);
        }
    }
}
