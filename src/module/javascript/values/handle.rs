//! Nodes, relationships and paths, as objects that read the graph when a member is asked for.

use rquickjs::atom::PredefinedAtom;
use rquickjs::class::{ClassKind, JsCell, JsClass, Readable, Trace, Tracer};
use rquickjs::function::{Opt, This};
use rquickjs::object::{Accessor, Property};
use rquickjs::{
    Atom, Class, Constructor, Ctx, Exception, Function, IntoJs, Object, Result, Value as JsValue,
};

use super::neighbours::Hop;
use super::{array, define, record, text_of, to_js};
use crate::graph::Entity;
use crate::module::javascript::scope::{QueryId, View};
use crate::value::{NodeId, Value};

#[derive(Clone)]
pub struct Handle {
    /// A node, a relationship or a path.
    element: Value,
    query: QueryId,
}

impl Handle {
    pub fn create<'js>(ctx: &Ctx<'js>, element: Value, view: View) -> Result<JsValue<'js>> {
        Ok(Class::instance(ctx.clone(), Self { element, query: view.query })?.into_value())
    }

    /// What the object stands for, if it is a handle.
    pub fn element_of(object: &Object, view: View) -> Result<Option<Value>> {
        // To ask a plain object for its class costs an exception.
        if object.is_proxy() || object.get_prototype() != Class::<Self>::prototype(object.ctx())? {
            return Ok(None);
        }
        let Some(handle) = object.as_class::<Self>() else { return Ok(None) };
        let handle = handle.borrow();
        view.require_query(object.ctx(), handle.query)?;
        Ok(Some(handle.element.clone()))
    }

    pub fn node_of(value: &JsValue, view: View) -> Result<Option<NodeId>> {
        let Some(object) = value.as_object() else { return Ok(None) };
        Ok(if let Some(Value::Node(node)) = Self::element_of(object, view)? {
            Some(node)
        } else {
            None
        })
    }

    /// The member, or else the stored property, that a key names.
    fn read<'js>(&self, ctx: &Ctx<'js>, key: &Atom<'js>) -> Result<Option<JsValue<'js>>> {
        let Some(name) = key.to_value()?.into_string() else { return Ok(None) };
        let name = text_of(&name)?;
        View::with(ctx, |view| {
            view.require_query(ctx, self.query)?;
            if let Some(member) = member(ctx, &self.element, &name, view) {
                return member.map(Some);
            }
            let stored = entity(&self.element).zip(view.graph.schema().key_id(&name));
            match stored.map(|(entity, key)| view.graph.property(entity, key)) {
                None | Some(Value::Null) => Ok(None),
                Some(value) => to_js(ctx, &value, view).map(Some),
            }
        })
    }
}

fn entity(element: &Value) -> Option<Entity> {
    match *element {
        Value::Node(node) => Some(Entity::Node(node)),
        Value::Edge(edge) => Some(Entity::Edge(edge)),
        _ => None,
    }
}

fn member<'js>(
    ctx: &Ctx<'js>,
    element: &Value,
    name: &str,
    view: View,
) -> Option<Result<JsValue<'js>>> {
    let (graph, schema) = (view.graph, view.graph.schema());
    let handle = |element: Value| Handle::create(ctx, element, view);
    Some(match (element, name) {
        (Value::Node(_) | Value::Edge(_), "id") => entity(element)?.id().into_js(ctx),
        (Value::Node(_) | Value::Edge(_), "attributes") => attributes(ctx, entity(element)?, view),
        (Value::Node(_) | Value::Edge(_), "toJSON") => {
            Function::new(ctx.clone(), to_json).map(Function::into_value)
        }
        (&Value::Node(node), "labels") => {
            let exists = graph.contains(Entity::Node(node));
            let labels = exists.then(|| graph.labels_of(node)).into_iter().flatten();
            array(ctx, labels.map(|label| schema.label_name(label).as_str().into_js(ctx)))
        }
        (Value::Node(_), "getNeighbors") => {
            Function::new(ctx.clone(), get_neighbors).map(Function::into_value)
        }
        (&Value::Edge(edge), "type") => {
            schema.type_name(graph.edge(edge).type_id).as_str().into_js(ctx)
        }
        (&Value::Edge(edge), "source") => handle(graph.edge(edge).source.into()),
        (&Value::Edge(edge), "target") => handle(graph.edge(edge).target.into()),
        (Value::Path(path), "nodes") => {
            array(ctx, path.nodes().iter().map(|&it| handle(it.into())))
        }
        (Value::Path(path), "relationships") => {
            array(ctx, path.edges().iter().map(|&it| handle(it.into())))
        }
        (Value::Path(path), "length") => path.edges().len().into_js(ctx),
        _ => return None,
    })
}

/// A plain object, but for the `toJSON` that FalkorDB's has.
fn attributes<'js>(ctx: &Ctx<'js>, entity: Entity, view: View) -> Result<JsValue<'js>> {
    let object = Object::new(ctx.clone())?;
    // `valueOf` gives the object itself too, and costs far less than a new function.
    let itself: JsValue = object.get(PredefinedAtom::ValueOf)?;
    object.prop(PredefinedAtom::ToJSON, Property::from(itself).writable().configurable())?;
    for (key, value) in view.graph.properties(entity) {
        let name = view.graph.schema().key_name(key).as_str();
        view.spend(ctx, value.size())?;
        if let Ok(converted) = to_js(ctx, &value, view) {
            define(&object, name, converted)?;
            continue;
        }
        // A value that JavaScript lacks is an error only for a script that reads it.
        ctx.catch();
        let read = move |ctx: Ctx<'js>| View::with(&ctx, |view| to_js(&ctx, &value, view));
        object.prop(name, Accessor::from(read).enumerable().configurable())?;
    }
    Ok(object.into_value())
}

fn to_json<'js>(ctx: Ctx<'js>, This(this): This<Object<'js>>) -> Result<JsValue<'js>> {
    let (kind, members): (_, &[&str]) =
        match View::with(&ctx, |view| Handle::element_of(&this, view))? {
            Some(Value::Node(_)) => ("Node", &["id", "labels", "attributes"]),
            Some(Value::Edge(_)) => ("Edge", &["id", "type", "source", "target", "attributes"]),
            _ => return Err(Exception::throw_type(&ctx, "Node or Edge object expected")),
        };
    let members = members.iter().map(|&name| (name, this.get(name)));
    record(&ctx, members.chain([("__type", kind.into_js(&ctx))]))
}

fn get_neighbors<'js>(
    ctx: Ctx<'js>,
    This(this): This<JsValue<'js>>,
    Opt(config): Opt<JsValue<'js>>,
) -> Result<JsValue<'js>> {
    View::with(&ctx, |view| {
        let node = Handle::node_of(&this, view)?;
        let node = node.ok_or_else(|| Exception::throw_type(&ctx, "Node object expected"))?;
        neighbours(&ctx, &Hop::read(&ctx, config, view)?, node, view)
    })
}

pub fn neighbours<'js>(
    ctx: &Ctx<'js>,
    hop: &Hop,
    node: NodeId,
    view: View,
) -> Result<JsValue<'js>> {
    let found = hop.from(ctx, node, view)?;
    array(ctx, found.into_iter().map(|element| Handle::create(ctx, element, view)))
}

#[allow(unsafe_code)]
// SAFETY: a handle has no lifetime, and so none to change.
unsafe impl<'js> rquickjs::JsLifetime<'js> for Handle {
    type Changed<'to> = Self;
}

/// It holds no JavaScript value.
impl<'js> Trace<'js> for Handle {
    fn trace<'a>(&self, _: Tracer<'a, 'js>) {}
}

impl<'js> JsClass<'js> for Handle {
    const NAME: &'static str = "GraphElement";
    const KIND: ClassKind = ClassKind::Exotic;

    type Mutable = Readable;

    fn constructor(_: &Ctx<'js>) -> Result<Option<Constructor<'js>>> {
        Ok(None)
    }

    fn exotic_get_property(
        this: &JsCell<'js, Self>,
        ctx: &Ctx<'js>,
        key: Atom<'js>,
        _: JsValue<'js>,
    ) -> Result<JsValue<'js>> {
        match this.borrow().read(ctx, &key)? {
            Some(value) => Ok(value),
            None => Object::new(ctx.clone())?.get(key),
        }
    }

    fn exotic_has_property(
        this: &JsCell<'js, Self>,
        ctx: &Ctx<'js>,
        key: Atom<'js>,
    ) -> Result<bool> {
        Ok(this.borrow().read(ctx, &key)?.is_some()
            || Object::new(ctx.clone())?.contains_key(key)?)
    }

    /// A script cannot change the graph. A name that is not the graph's sticks to this handle.
    fn exotic_set_property(
        this: &JsCell<'js, Self>,
        ctx: &Ctx<'js>,
        key: Atom<'js>,
        receiver: JsValue<'js>,
        value: JsValue<'js>,
    ) -> Result<bool> {
        if let (None, Some(receiver)) = (this.borrow().read(ctx, &key)?, receiver.as_object()) {
            define(receiver, key, value)?;
        }
        Ok(true)
    }
}
