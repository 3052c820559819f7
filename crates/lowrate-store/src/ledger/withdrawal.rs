//! Entries that take samples out of `second`.

use std::ops::Range;

use super::{Entry, Kind};

impl Entry {
    /// One entry for all of `inputs`, so that one undo puts them all back.
    ///
    /// Its `channel` is the name of the input, or a JSON list of the names if there are several.
    pub fn withdrawal(inputs: &[String], range: Range<i64>, for_good: bool) -> Self {
        let kind = if for_good { Kind::WithdrawalForGood } else { Kind::Withdrawal };
        match inputs {
            [only] if !only.starts_with('[') => Self::new(kind, only, range),
            _ => Self::new(kind, &serde_json::Value::from(inputs).to_string(), range),
        }
    }

    /// Whether it is a withdrawal, of either kind.
    pub fn is_withdrawal(&self) -> bool {
        matches!(self.kind, Kind::Withdrawal | Kind::WithdrawalForGood)
    }

    /// The inputs that it withdraws. There are none unless it is a withdrawal.
    pub fn withdrawn_inputs(&self) -> Vec<String> {
        if !self.is_withdrawal() {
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
