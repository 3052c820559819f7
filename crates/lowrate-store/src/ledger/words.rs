//! The fixed words of the ledger: its kinds of entry, its levels and its methods.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// An enum whose variants are written as the same word in the ledger, in JSON and on the command line.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum $name {
            $($(#[$about])* #[serde(rename = $word)] $variant,)*
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word,)* })
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(format!("`{text}` is not one of: {}", [$($word),*].join(", "))),
                }
            }
        }
    };
}

words! {
    /// The spacing of a series' values.
    Level {
        /// One a minute.
        Minute = "minute",
        /// One an hour.
        Hourly = "hourly",
        /// One a day.
        Daily = "daily",
    }
}

words! {
    /// What takes the place of a gap's values.
    Fill {
        /// A least-squares polynomial.
        Polynomial = "polynomial",
        /// A straight line.
        Linear = "linear",
        /// Nulls.
        None = "none",
    }
}

words! {
    /// What an entry says.
    Kind {
        /// The sensor jumped.
        Offset = "offset",
        /// The values are void.
        Gap = "gap",
        /// The sensor drifted.
        Drift = "drift",
        /// A valve was opened.
        ValveOpen = "valve-open",
        /// A remark on a time.
        Note = "note",
        /// Another entry is cancelled.
        Undo = "undo",
        /// A group has been reviewed up to a time.
        Review = "review",
        /// A suggestion was turned down.
        Dismissal = "dismissal",
        /// The verdict on an anomaly, whose id stands in `suggestion`.
        Explanation = "explanation",
        /// Samples are taken out of `second`, and the source files that are there are read again.
        Withdrawal = "withdrawal",
        /// Samples are taken out of `second`, and are not read again.
        WithdrawalForGood = "withdrawal-for-good",
    }
}

words! {
    /// How an offset or a drift got its amount, or how a gap is filled.
    Method {
        /// The author gave the amount.
        Given = "given",
        /// The amount was fitted to the series.
        Estimated = "estimated",
        /// The amount follows from a hand measurement.
        Reading = "reading",
        /// [`Fill::Polynomial`].
        Polynomial = "polynomial",
        /// [`Fill::Linear`].
        Linear = "linear",
        /// [`Fill::None`].
        None = "none",
    }
}

words! {
    /// The values that an offset moves.
    Side {
        /// Those before the jump, which are brought to the later level.
        Before = "before",
        /// Those after it, which are brought back to the earlier level.
        After = "after",
    }
}

words! {
    /// Who thought of an entry.
    Proposer {
        /// Its author.
        Person = "person",
        /// A criterion of `suggest`; the author accepted it.
        Rule = "rule",
    }
}

impl From<Fill> for Method {
    fn from(fill: Fill) -> Self {
        match fill {
            Fill::Polynomial => Self::Polynomial,
            Fill::Linear => Self::Linear,
            Fill::None => Self::None,
        }
    }
}
