//! The two globals that a script gets beside the language's own: `falkor` and `graph`.

use std::cell::RefCell;
use std::rc::Rc;

use rquickjs::atom::PredefinedAtom;
use rquickjs::function::{Func, MutFn, Opt, Rest, This};
use rquickjs::{Ctx, Exception, Function, IntoJs, Object, Persistent, Result, Value as JsValue};

use super::scope::View;
use super::values::{Handle, Hop, array, displayed, neighbours, record, text_of};
use crate::graph::{Direction, Entity, NO_ID};
use crate::value::{EdgeId, NodeId, Text, Value};

/// A script that registers in a loop must not fill memory that its heap's limit does not cover.
const MAX_FUNCTIONS: usize = 10_000;
const MAX_NAME_BYTES: usize = 512;

pub(super) type Registered = Vec<(Text, Persistent<Function<'static>>)>;
/// What the script that is being evaluated has registered. `None` at any other time.
pub(super) type Registrations = Rc<RefCell<Option<Registered>>>;

pub(super) fn install<'js>(
    ctx: &Ctx<'js>,
    registrations: Registrations,
    log: fn(&str),
) -> Result<()> {
    let falkor = Object::new(ctx.clone())?;
    let register = move |ctx: Ctx<'js>, Rest(arguments): Rest<JsValue<'js>>| {
        register(&ctx, &arguments, &registrations)
    };
    falkor.set("register", Func::from(register))?;
    let log = move |Rest(values): Rest<JsValue<'js>>| log_line(&values).map(|line| log(&line));
    falkor.set("log", Func::from(log))?;
    ctx.globals().set("falkor", falkor)?;

    let graph = Object::new(ctx.clone())?;
    graph.set("traverse", Func::from(traverse))?;
    graph.set("getNodeById", Func::from(node_by_id))?;
    graph.set("iterateNodes", Func::from(iterate_nodes))?;
    graph.set("iterateEdges", Func::from(iterate_edges))?;
    ctx.globals().set("graph", graph)
}

fn register<'js>(
    ctx: &Ctx<'js>,
    arguments: &[JsValue<'js>],
    registrations: &Registrations,
) -> Result<bool> {
    let refuse = |message| Exception::throw_type(ctx, message);
    let [name, function] = arguments else {
        return Err(refuse("falkor.register() expects 2 arguments"));
    };
    let name = name
        .as_string()
        .ok_or_else(|| refuse("first argument must be a string (function name)"))?;
    let function =
        function.as_function().ok_or_else(|| refuse("second argument must be a function"))?;
    let name = text_of(name)?;
    // Making an error can run the script's own code, so nothing is thrown while this is borrowed.
    let is_full = registrations.borrow().as_ref().is_some_and(|it| it.len() == MAX_FUNCTIONS);
    if is_full {
        return Err(refuse(&format!("a library may register {MAX_FUNCTIONS} functions")));
    }
    if let Some(registered) = registrations.borrow_mut().as_mut() {
        // This much is enough for the host to refuse a name that is too long.
        let name = name.chars().take(MAX_NAME_BYTES + 1).collect();
        registered.push((name, Persistent::save(ctx, function.clone())));
    }
    Ok(true)
}

fn log_line(values: &[JsValue]) -> Result<String> {
    const MAX_LINE_CHARACTERS: usize = 1000;
    let mut line = String::new();
    for value in values {
        let json = if value.is_object() { value.ctx().json_stringify(value)? } else { None };
        let text = json.map_or_else(|| displayed(value), |json| text_of(&json))?;
        line.push_str(if line.is_empty() { "" } else { " " });
        line.extend(text.chars().take(MAX_LINE_CHARACTERS.saturating_sub(line.len())));
    }
    Ok(line)
}

fn traverse<'js>(
    ctx: Ctx<'js>,
    Opt(nodes): Opt<JsValue<'js>>,
    Opt(config): Opt<JsValue<'js>>,
) -> Result<JsValue<'js>> {
    let refuse = |message| Exception::throw_type(&ctx, message);
    let not_nodes = || refuse("graph.traverse first argument should be an array of nodes");
    View::with(&ctx, |view| {
        let nodes = nodes.ok_or_else(|| refuse("graph.traverse requires at least one argument"))?;
        let nodes = nodes.into_array().ok_or_else(not_nodes)?;
        let hop = Hop::read(&ctx, config, view)?;
        let from_each = nodes.iter::<JsValue>().map(|node| {
            neighbours(&ctx, &hop, Handle::node_of(&node?, view)?.ok_or_else(not_nodes)?, view)
        });
        array(&ctx, from_each)
    })
}

fn node_by_id<'js>(ctx: Ctx<'js>, Opt(id): Opt<JsValue<'js>>) -> Result<JsValue<'js>> {
    let refuse = |message| Exception::throw_type(&ctx, message);
    View::with(&ctx, |view| {
        let id = id.ok_or_else(|| refuse("getNodeById: At least one argument (ID) expected"))?;
        if id.is_big_int() {
            return Err(refuse("cannot convert bigint to number"));
        }
        let id = id
            .as_number()
            .ok_or_else(|| refuse("getNodeById: Argument must be a positive integer"))?;
        if id < 0.0 || id.fract() != 0.0 {
            return Err(refuse("getNodeById: ID must be a positive integer"));
        }
        // The conversion saturates, at the id of no node.
        let node = NodeId(id as u32);
        if view.graph.contains(Entity::Node(node)) {
            Handle::create(&ctx, node.into(), view)
        } else {
            Ok(JsValue::new_null(ctx.clone()))
        }
    })
}

fn iterate_nodes<'js>(ctx: Ctx<'js>, Opt(label): Opt<JsValue<'js>>) -> Result<Object<'js>> {
    let label = name(&ctx, label, "iterateNodes expects a label string as the first argument")?;
    let mut from = 0;
    iterator(&ctx, move |_, view| {
        let Some(label) = view.graph.schema().label_id(&label) else { return Ok(None) };
        let mut later = view.graph.label(label).range(from..NO_ID).map(NodeId);
        let next = later.find(|&node| view.graph.contains(Entity::Node(node)));
        from = next.map_or(NO_ID, |node| node.0 + 1);
        Ok(next.map(Value::from))
    })
}

fn iterate_edges<'js>(ctx: Ctx<'js>, Opt(type_name): Opt<JsValue<'js>>) -> Result<Object<'js>> {
    let complaint = "iterateEdges expects a relationship-type string as the first argument";
    let type_name = name(&ctx, type_name, complaint)?;
    let (mut source, mut taken) = (0, 0);
    iterator(&ctx, move |ctx, view| {
        let Some(type_id) = view.graph.schema().type_id(&type_name) else { return Ok(None) };
        let tensor = view.graph.tensor(type_id, Direction::Outgoing);
        while source < view.graph.node_bound() {
            view.spend(ctx, 1)?;
            let row = tensor.row(source);
            if taken >= row.len() {
                source += 1;
                taken = 0;
                continue;
            }
            let edge = row.skip(taken).edges().next().map(EdgeId);
            taken += 1;
            if let Some(edge) = edge.filter(|&edge| view.graph.contains(Entity::Edge(edge))) {
                return Ok(Some(edge.into()));
            }
        }
        Ok(None)
    })
}

fn name(ctx: &Ctx, argument: Option<JsValue>, complaint: &str) -> Result<Text> {
    let name = argument.and_then(JsValue::into_string);
    text_of(&name.ok_or_else(|| Exception::throw_type(ctx, complaint))?)
}

/// An iterator that is also iterable, over the nodes or relationships that `advance` gives.
fn iterator<'js>(
    ctx: &Ctx<'js>,
    mut advance: impl FnMut(&Ctx<'js>, View) -> Result<Option<Value>> + 'js,
) -> Result<Object<'js>> {
    let query = View::with(ctx, |view| Result::Ok(view.query))?;
    let next = move |ctx: Ctx<'js>| {
        View::with(&ctx, |view| {
            view.require_query(&ctx, query)?;
            let element = advance(&ctx, view)?;
            let done = element.is_none().into_js(&ctx);
            let value = match element {
                Some(element) => Handle::create(&ctx, element, view),
                None => Ok(JsValue::new_undefined(ctx.clone())),
            };
            record(&ctx, [("done", done), ("value", value)])
        })
    };
    let iterator = Object::new(ctx.clone())?;
    iterator.set("next", Func::from(MutFn::new(next)))?;
    iterator
        .set(PredefinedAtom::SymbolIterator, Func::from(|This(this): This<JsValue<'js>>| this))?;
    Ok(iterator)
}
