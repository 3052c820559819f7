//! Arrow arrays as counts, names and times.

use arrow_array::{Array, ArrowPrimitiveType, RecordBatch, cast::AsArray, types::*};
use arrow_schema::{DataType, TimeUnit};
use chrono::{DateTime, NaiveTime};
use lowrate_signal::CountType;

use crate::time::stamp::Stamp;

fn each<T: ArrowPrimitiveType, U>(array: &dyn Array, convert: impl Fn(Option<T::Native>) -> U) -> Vec<U> {
    array.as_primitive::<T>().iter().map(convert).collect()
}

fn reals<T: ArrowPrimitiveType>(array: &dyn Array, convert: impl Fn(T::Native) -> f64) -> Vec<f64> {
    each::<T, _>(array, |value| value.map_or(f64::NAN, &convert))
}

/// Its numbers, NaN where null, and the type that holds them; nothing if it holds no numbers.
pub(super) fn numbers(array: &dyn Array) -> Option<(CountType, Vec<f64>)> {
    let values = match array.data_type() {
        DataType::Int8 => reals::<Int8Type>(array, f64::from),
        DataType::Int16 => reals::<Int16Type>(array, f64::from),
        DataType::Int32 => reals::<Int32Type>(array, f64::from),
        DataType::Int64 => reals::<Int64Type>(array, |value| value as f64),
        DataType::UInt8 => reals::<UInt8Type>(array, f64::from),
        DataType::UInt16 => reals::<UInt16Type>(array, f64::from),
        DataType::UInt32 => reals::<UInt32Type>(array, f64::from),
        DataType::UInt64 => reals::<UInt64Type>(array, |value| value as f64),
        DataType::Float16 => reals::<Float16Type>(array, f64::from),
        DataType::Float32 => reals::<Float32Type>(array, f64::from),
        DataType::Float64 => reals::<Float64Type>(array, |value| value),
        &DataType::Decimal128(_, scale) => {
            reals::<Decimal128Type>(array, |value| value as f64 / 10f64.powi(scale.into()))
        }
        &DataType::Decimal256(_, scale) => reals::<Decimal256Type>(array, |value| {
            format!("{value}e{}", -i32::from(scale)).parse().unwrap_or(f64::NAN)
        }),
        _ => return None,
    };
    let fits = || values.iter().all(|&value| value.is_nan() || f64::from(value as i32) == value);
    let count_type = match array.data_type() {
        DataType::UInt16 => CountType::U16,
        integer if integer.is_integer() && fits() => CountType::I32,
        _ => CountType::F64,
    };
    Some((count_type, values))
}

/// `parts` of the `count` make a second.
fn time_of_day(count: Option<i64>, parts: i64) -> String {
    let Some(Stamp { seconds, nanos, .. }) = count.map(|count| Stamp::since_1970(count, parts, false)) else {
        return String::new();
    };
    format!("{:02}:{:02}:{:02}.{nanos:09}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Midnight is written as its date alone, since pandas stores dates so. The zone is left out.
fn written(stamp: Stamp) -> Option<String> {
    let time = DateTime::from_timestamp(stamp.seconds, stamp.nanos)?.naive_utc();
    Some(if time.time() == NaiveTime::MIN { time.date().to_string() } else { time.to_string() })
}

/// Its strings, numbers or times as text, empty where null.
pub(super) fn texts(array: &dyn Array) -> Option<Vec<String>> {
    Some(match array.data_type() {
        DataType::Utf8 => {
            array.as_string::<i32>().iter().map(|text| text.unwrap_or("").trim().into()).collect()
        }
        DataType::Int64 => {
            each::<Int64Type, _>(array, |value| value.map(|value| value.to_string()).unwrap_or_default())
        }
        DataType::Time32(_) => {
            each::<Time32MillisecondType, _>(array, |millis| time_of_day(millis.map(i64::from), 1_000))
        }
        DataType::Time64(TimeUnit::Microsecond) => {
            each::<Time64MicrosecondType, _>(array, |micros| time_of_day(micros, 1_000_000))
        }
        DataType::Time64(_) => {
            each::<Time64NanosecondType, _>(array, |nanos| time_of_day(nanos, 1_000_000_000))
        }
        DataType::Date32 | DataType::Timestamp(..) => {
            stamps(array)?.into_iter().map(|stamp| stamp.and_then(written).unwrap_or_default()).collect()
        }
        _ => numbers(array)?
            .1
            .iter()
            .map(|value| if value.is_nan() { String::new() } else { value.to_string() })
            .collect(),
    })
}

/// The cells of a batch as text. Those of a column that has no such form are empty.
pub(super) fn texts_by_column(batch: &RecordBatch) -> Vec<Vec<String>> {
    let empty = || vec![String::new(); batch.num_rows()];
    batch.columns().iter().map(|array| texts(array).unwrap_or_else(empty)).collect()
}

/// Its timestamps or dates; nothing if it holds neither.
pub(super) fn stamps(array: &dyn Array) -> Option<Vec<Option<Stamp>>> {
    let zoned = matches!(array.data_type(), DataType::Timestamp(_, Some(_)));
    let counted = |parts: i64| move |count: Option<i64>| Some(Stamp::since_1970(count?, parts, zoned));
    Some(match array.data_type() {
        DataType::Timestamp(TimeUnit::Millisecond, _) => {
            each::<TimestampMillisecondType, _>(array, counted(1_000))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            each::<TimestampMicrosecondType, _>(array, counted(1_000_000))
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            each::<TimestampNanosecondType, _>(array, counted(1_000_000_000))
        }
        DataType::Date32 => each::<Date32Type, _>(array, |days| days.map(Stamp::of_date)),
        _ => return None,
    })
}
