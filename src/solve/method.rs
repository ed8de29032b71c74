//! The methods, by name.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    #[default]
    Auto,
    Mc,
    Apmc,
    Biet,
    Ssp,
    Sprt,
    Bht,
    Adaptive,
    Ce,
    Split,
    Svm,
    Exact,
    Classes,
}

impl Method {
    pub const ALL: [Method; 13] = {
        use Method::*;
        [
            Auto, Mc, Apmc, Biet, Ssp, Sprt, Bht, Adaptive, Ce, Split, Svm, Exact, Classes,
        ]
    };

    pub fn name(self) -> &'static str {
        match self {
            Method::Auto => "auto",
            Method::Mc => "mc",
            Method::Apmc => "apmc",
            Method::Biet => "biet",
            Method::Ssp => "ssp",
            Method::Sprt => "sprt",
            Method::Bht => "bht",
            Method::Adaptive => "adaptive",
            Method::Ce => "ce",
            Method::Split => "split",
            Method::Svm => "svm",
            Method::Exact => "exact",
            Method::Classes => "classes",
        }
    }
}
