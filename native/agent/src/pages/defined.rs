//! The pages that exist in this JVM.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use jni::errors::Result;
use jni::objects::{JByteArray, JClass, JObject};
use jni::refs::Global;
use jni::{Env, jni_sig, jni_str};
use jripple_probes::{ClassMap, PAGE_SIZE, page_class};
use parking_lot::RwLock;

use super::boot_class;
use super::template::PageTemplate;
use crate::jvm::calls::find_class;
use crate::jvm::members::{StaticFlag, call, set_static_field, static_bytes};

/// More than the local references that defining a page takes.
const LOCAL_REFERENCES: usize = 16;

/// More stack than the JVM takes to initialise a page, beyond what a plain call takes.
const STACK_MARGIN_BYTES: usize = 8 << 10;

/// The `byte[]` with one byte for each probe of a page.
pub type Table = Arc<Global<JByteArray<'static>>>;

pub(super) struct Page {
    pub table: Table,
    /// The field of the page's class which says that a probe has fired without being announced.
    /// Absent for a page that was made ahead of time, whose class is the program's own.
    pub stored: Option<StaticFlag>,
}

pub struct Pages {
    template: PageTemplate,
    /// Whether the JVM is known to discard compiled code when a reset asks it to.
    can_unfold: bool,
    /// Whether probes fire anew for each test. Settled by the first recording.
    pub per_test: OnceLock<bool>,
    /// The `dev.jripple.agent.Native` object, which pages pass first hits to.
    java: Arc<Global<JObject<'static>>>,
    defined: RwLock<BTreeMap<u32, Arc<Page>>>,
}

impl Pages {
    pub fn new(template: PageTemplate, can_unfold: bool, java: Arc<Global<JObject<'static>>>) -> Self {
        Pages { template, can_unfold, java, per_test: OnceLock::new(), defined: RwLock::default() }
    }

    pub(super) fn get(&self, page: u32) -> Option<Arc<Page>> {
        self.defined.read().get(&page).cloned()
    }

    /// Whether compiled code drops probes that have fired.
    pub(super) fn folds(&self) -> bool {
        self.can_unfold && self.per_test.get() != Some(&true)
    }

    /// Takes on the table of a page that was made ahead of time.
    pub fn adopt(&self, page: u32, table: Table) {
        self.defined.write().insert(page, Arc::new(Page { table, stored: None }));
    }

    /// Retransforming page classes, without any change, makes the JVM discard all compiled code that
    /// they were inlined into.
    pub(super) fn unfold(&self, env: &mut Env<'_>, classes: &[&JClass<'_>]) -> Result<()> {
        let element = find_class(env, "java/lang/Class")?;
        let array = env.new_object_array(classes.len() as i32, &element, JObject::null())?;
        for (position, class) in classes.iter().enumerate() {
            array.set_element(env, position, *class)?;
        }
        call(
            env,
            &self.java,
            jni_str!("retransform"),
            jni_sig!("([Ljava/lang/Class;)V"),
            &[(&array).into()],
        )?;
        Ok(())
    }

    /// Makes sure that the pages which a class refers to exist.
    pub fn provide(&self, env: &mut Env<'_>, class: &ClassMap) -> Result<()> {
        let mut previous = None;
        for method in class.methods() {
            let page = method.probes().start.page();
            if previous != Some(page) {
                self.ensure(env, page)?;
                previous = Some(page);
            }
        }
        Ok(())
    }

    /// Defining a class runs other agents' transformers, which may wait for class loaders. So no
    /// lock is held meanwhile; threads that race all set up the same class in the same way.
    pub fn ensure(&self, env: &mut Env<'_>, page: u32) -> Result<()> {
        if self.defined.read().contains_key(&page) {
            return Ok(());
        }
        let outcome = env.with_local_frame(LOCAL_REFERENCES, |env| self.define(env, page));
        if outcome.is_err() {
            env.exception_clear();
        }
        let defined = outcome?;
        self.defined.write().insert(page, Arc::new(defined));
        Ok(())
    }

    /// Fails unless Java code can run here with stack to spare. If a page's static initialiser overflowed
    /// the stack, the page would be useless for good, and with it all classes that come to use it.
    #[inline(never)]
    fn require_stack(&self, env: &mut Env<'_>) -> Result<()> {
        let margin = [0u8; STACK_MARGIN_BYTES];
        std::hint::black_box(&margin);
        let outcome = call(env, &self.java, jni_str!("hashCode"), jni_sig!("()I"), &[]);
        std::hint::black_box(&margin);
        outcome.map(drop)
    }

    fn define(&self, env: &mut Env<'_>, page: u32) -> Result<Page> {
        self.require_stack(env)?;
        let name = page_class(page);
        let class_file = self.template.page(&name, self.folds());
        let class = boot_class::define(env, &name, &class_file, self.template.java_version)?;
        let announcer = self.java.as_obj().into();
        set_static_field(
            env,
            &class,
            jni_str!("announce"),
            jni_sig!("Ljava/util/function/IntConsumer;"),
            announcer,
        )?;
        set_static_field(env, &class, jni_str!("first"), jni_sig!("I"), ((page * PAGE_SIZE) as i32).into())?;
        let table = static_bytes(env, &class, jni_str!("table"))?;
        let stored = StaticFlag::of(env, &class, jni_str!("stored"))?;
        Ok(Page { table: Arc::new(env.new_global_ref(table)?), stored: Some(stored) })
    }
}
