//! Why a request was not met, as the page shows it.

use std::fmt::Display;

use axum::{
    Json,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde_json::json;

pub(crate) type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) status: StatusCode,
    pub(crate) message: String,
}

impl Failure {
    pub(crate) fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    /// The request cannot be met as it was put.
    pub(crate) fn request(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(crate) fn not_found(message: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, message)
    }

    /// The fault lies with the store or the server.
    pub(crate) fn ours(message: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.status, Json(json!({ "error": self.message }))).into_response()
    }
}

impl From<lowrate_stages::Error> for Failure {
    fn from(error: lowrate_stages::Error) -> Self {
        Self::ours(error)
    }
}

impl From<lowrate_edit::Error> for Failure {
    fn from(error: lowrate_edit::Error) -> Self {
        if matches!(error, lowrate_edit::Error::Refused(_)) {
            Self::request(error)
        } else {
            Self::ours(error)
        }
    }
}

impl From<lowrate_query::Error> for Failure {
    fn from(error: lowrate_query::Error) -> Self {
        if matches!(error, lowrate_query::Error::Request(_)) {
            Self::request(error)
        } else {
            Self::ours(error)
        }
    }
}

impl From<lowrate_store::StoreError> for Failure {
    fn from(error: lowrate_store::StoreError) -> Self {
        Self::ours(error)
    }
}

impl From<lowrate_store::ledger::LedgerError> for Failure {
    fn from(error: lowrate_store::ledger::LedgerError) -> Self {
        Self::ours(error)
    }
}
