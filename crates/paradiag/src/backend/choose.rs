//! The choice of back end.

use std::sync::Arc;

use super::{Backend, Request, modal};
use crate::{Error, Exponential, LinearOperator, Scalar};

pub(crate) fn choose<T: Scalar>(
    operator: &dyn LinearOperator<T>,
    exponential: Exponential,
    request: Request,
) -> Result<Arc<dyn Backend>, Error> {
    if !matches!(exponential, Exponential::Pade | Exponential::Sparse)
        && let Some(modes) = operator.modes()?
    {
        return modal::build(modes, request);
    }
    Err(Error::Unsupported("this operator has no fast eigenbasis".into()))
}
