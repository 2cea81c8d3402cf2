//! Cypher's values as JavaScript's, and back. Lists and maps are copied.

mod handle;
mod neighbours;

use rquickjs::object::Property;
use rquickjs::{Array, Coerced, Ctx, Exception, IntoJs, Object, Value as JsValue};

pub(super) use self::handle::{Handle, neighbours};
pub(super) use self::neighbours::Hop;
use super::error::ScriptError;
use super::raw;
use super::scope::View;
use crate::value::{List, MAX_DEPTH, Map, Temporal, TemporalKind, Text, Value};

/// Up to here a JavaScript number holds every integer.
const MAX_EXACT_INTEGER: f64 = (1_u64 << 53) as f64;

pub(super) fn to_js<'js>(
    ctx: &Ctx<'js>,
    value: &Value,
    view: View,
) -> rquickjs::Result<JsValue<'js>> {
    let unsupported =
        |name| Err(Exception::throw_type(ctx, &format!("the {name} datatype isn't supported")));
    match value {
        Value::Null => Ok(JsValue::new_null(ctx.clone())),
        Value::Bool(truth) => truth.into_js(ctx),
        Value::Int(int) => Ok(match i32::try_from(*int) {
            Ok(small) => JsValue::new_int(ctx.clone(), small),
            Err(_) => JsValue::new_float(ctx.clone(), *int as f64),
        }),
        Value::Float(float) => Ok(JsValue::new_float(ctx.clone(), *float)),
        Value::String(text) => text.as_str().into_js(ctx),
        Value::List(list) => array(ctx, list.iter().map(|item| to_js(ctx, item, view))),
        Value::TypedVector(vector) => to_js(ctx, &vector.to_list(), view),
        Value::Vector(vector) => {
            array(ctx, vector.iter().map(|&it| Ok(JsValue::new_float(ctx.clone(), it.into()))))
        }
        Value::Map(map) => {
            record(ctx, map.iter().map(|(key, value)| (key.as_str(), to_js(ctx, value, view))))
        }
        Value::Point(point) => record(
            ctx,
            [
                ("latitude", point.latitude.into_js(ctx)),
                ("longitude", point.longitude.into_js(ctx)),
            ],
        ),
        Value::Node(_) | Value::Edge(_) | Value::Path(_) => {
            Handle::create(ctx, value.clone(), view)
        }
        Value::Temporal(temporal) => match temporal.kind() {
            TemporalKind::Time | TemporalKind::LocalTime => unsupported("time"),
            TemporalKind::Date | TemporalKind::LocalDateTime | TemporalKind::DateTime => {
                let parts = temporal.parts();
                let seconds = (parts.seconds - i64::from(parts.offset)) as f64;
                raw::new_date(ctx, seconds * 1000.0 + f64::from(parts.nanos / 1_000_000))
            }
        },
        Value::Position(position) => to_js(ctx, &position.to_map().into(), view),
        Value::Bytes(bytes) => array(ctx, bytes.iter().map(|byte| byte.into_js(ctx))),
        Value::Duration(_) => unsupported("duration"),
        Value::Sparse(_) => unsupported("matrix"),
    }
}

pub(super) fn array<'js>(
    ctx: &Ctx<'js>,
    items: impl IntoIterator<Item = rquickjs::Result<JsValue<'js>>>,
) -> rquickjs::Result<JsValue<'js>> {
    let array = Array::new(ctx.clone())?;
    for (position, item) in items.into_iter().enumerate() {
        array.set(position, item?)?;
    }
    Ok(array.into_value())
}

/// A plain object.
pub(super) fn record<'js, 'k>(
    ctx: &Ctx<'js>,
    entries: impl IntoIterator<Item = (&'k str, rquickjs::Result<JsValue<'js>>)>,
) -> rquickjs::Result<JsValue<'js>> {
    let object = Object::new(ctx.clone())?;
    for (key, value) in entries {
        define(&object, key, value?)?;
    }
    Ok(object.into_value())
}

/// Unlike an assignment, this runs no setter, so `__proto__` is a key like any other.
pub(super) fn define<'js>(
    object: &Object<'js>,
    key: impl rquickjs::IntoAtom<'js>,
    value: JsValue<'js>,
) -> rquickjs::Result<()> {
    object.prop(key, Property::from(value).writable().enumerable().configurable())
}

/// `depth` counts the lists and maps around the value.
pub(super) fn from_js(value: &JsValue, view: View, depth: usize) -> Result<Value, ScriptError> {
    view.spend(value.ctx(), 1)?;
    if let Some(number) = value.as_number() {
        let is_integer = number.fract() == 0.0
            && number.abs() <= MAX_EXACT_INTEGER
            && !(number == 0.0 && number.is_sign_negative());
        return Ok(if is_integer { Value::Int(number as i64) } else { Value::Float(number) });
    }
    if let Some(string) = value.as_string() {
        let text = text_of(string)?;
        view.spend(value.ctx(), text.len() / size_of::<Value>())?;
        return Ok(text.into());
    }
    if let Some(object) = value.as_object() {
        return from_object(object, view, depth);
    }
    if value.is_big_int() {
        let digits = displayed(value)?;
        return digits.parse().map(Value::Int).map_err(|_| ScriptError::BigInt);
    }
    if value.is_symbol() { Err(ScriptError::Symbol) } else { Ok(value.as_bool().into()) }
}

fn from_object(object: &Object, view: View, depth: usize) -> Result<Value, ScriptError> {
    if depth >= MAX_DEPTH {
        return Err(ScriptError::TooDeep);
    }
    if is_array(object)? {
        let length = object.get::<_, Coerced<f64>>("length")?.0 as usize;
        List::check_length(length)?;
        let items = (0..length as u32).map(|at| from_js(&object.get(at)?, view, depth + 1));
        return Ok(List::new(items.collect::<Result<_, _>>()?)?.into());
    }
    if raw::is_date(object) {
        let millis = object.as_value().get::<Coerced<f64>>()?.0;
        let nanos = (millis as i128).saturating_mul(1_000_000);
        let datetime = Temporal::from_epoch(TemporalKind::LocalDateTime, nanos).ok();
        return Ok(if millis.is_nan() { Value::Null } else { datetime.into() });
    }
    if raw::is_regexp(object) {
        return Ok(displayed(object)?.into());
    }
    if let Some(element) = Handle::element_of(object, view)? {
        return Ok(element);
    }
    let mut entries = Vec::new();
    for key in object.keys::<rquickjs::Atom>() {
        let key = key?;
        let name = text_of(&key.to_js_string()?)?;
        entries.push((name, from_js(&object.get(key)?, view, depth + 1)?));
    }
    Ok(Map::new(entries)?.into())
}

/// As `Array.isArray`, which sees through proxies.
fn is_array(object: &Object) -> rquickjs::Result<bool> {
    let mut object = object.clone();
    while let Some(proxy) = object.as_value().as_proxy() {
        object = proxy.target()?;
    }
    Ok(object.is_array())
}

/// As `String(value)`.
pub(super) fn displayed(value: &JsValue) -> rquickjs::Result<Text> {
    text_of(&value.get::<Coerced<rquickjs::String>>()?.0)
}

/// A lone surrogate becomes U+FFFD.
pub(super) fn text_of(string: &rquickjs::String) -> rquickjs::Result<Text> {
    /// QuickJS writes a surrogate as three bytes that UTF-8 forbids, of which this is the first.
    const SURROGATE: u8 = 0xed;
    let encoded = string.clone().to_cstring()?;
    if let Ok(text) = str::from_utf8(encoded.as_bytes()) {
        return Ok(crate::value::text::copy(text));
    }
    let mut text = Text::new();
    for run in encoded.as_bytes().utf8_chunks() {
        text.push_str(run.valid());
        if run.invalid() == [SURROGATE] {
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    Ok(text)
}
