//! The pages that exist in this JVM.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use jni::JNIEnv;
use jni::errors::Result;
use jni::objects::{GlobalRef, JObject, JStaticFieldID};
use jripple_probes::{ClassMap, PAGE_SIZE, page_class};
use parking_lot::RwLock;

use super::boot_class;
use super::template::PageTemplate;

/// More than the local references that defining a page takes.
const LOCAL_REFERENCES: i32 = 16;

#[derive(Clone)]
pub(super) struct Page {
    /// The `byte[]` with one byte for each probe.
    pub table: GlobalRef,
    /// Absent for a page that was made ahead of time, whose class is the program's own.
    pub class: Option<PageClass>,
}

#[derive(Clone)]
pub(super) struct PageClass {
    pub class: GlobalRef,
    /// The field `stored`, which says that a probe has fired without being announced.
    pub stored: JStaticFieldID,
}

pub struct Pages {
    template: PageTemplate,
    /// Whether the JVM is known to discard compiled code when a reset asks it to.
    can_unfold: bool,
    /// Whether probes fire anew for each test. Settled by the first recording.
    pub per_test: OnceLock<bool>,
    /// The `dev.jripple.agent.Native` object, which pages pass first hits to.
    java: GlobalRef,
    defined: RwLock<BTreeMap<u32, Page>>,
}

impl Pages {
    pub fn new(template: PageTemplate, can_unfold: bool, java: GlobalRef) -> Self {
        Pages { template, can_unfold, java, per_test: OnceLock::new(), defined: RwLock::default() }
    }

    pub(super) fn get(&self, page: u32) -> Option<Page> {
        self.defined.read().get(&page).cloned()
    }

    /// Whether compiled code drops probes that have fired.
    pub(super) fn folds(&self) -> bool {
        self.can_unfold && self.per_test.get() != Some(&true)
    }

    /// Takes on the table of a page that was made ahead of time.
    pub fn adopt(&self, page: u32, table: GlobalRef) {
        self.defined.write().insert(page, Page { table, class: None });
    }

    /// Retransforming page classes, without any change, makes the JVM discard all compiled code that
    /// they were inlined into.
    pub(super) fn unfold(&self, env: &mut JNIEnv<'_>, classes: &[GlobalRef]) -> Result<()> {
        let array = env.new_object_array(classes.len() as i32, "java/lang/Class", JObject::null())?;
        for (position, class) in classes.iter().enumerate() {
            env.set_object_array_element(&array, position as i32, class)?;
        }
        env.call_method(&self.java, "retransform", "([Ljava/lang/Class;)V", &[(&array).into()])?;
        Ok(())
    }

    /// Makes sure that the pages which a class refers to exist.
    pub fn provide(&self, env: &mut JNIEnv<'_>, class: &ClassMap) -> Result<()> {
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
    pub fn ensure(&self, env: &mut JNIEnv<'_>, page: u32) -> Result<()> {
        if self.defined.read().contains_key(&page) {
            return Ok(());
        }
        let outcome = env.with_local_frame(LOCAL_REFERENCES, |env| self.define(env, page));
        if outcome.is_err() {
            _ = env.exception_clear();
        }
        let defined = outcome?;
        self.defined.write().insert(page, defined);
        Ok(())
    }

    fn define(&self, env: &mut JNIEnv<'_>, page: u32) -> Result<Page> {
        let name = page_class(page);
        let class_file = self.template.page(&name, self.folds());
        let class = boot_class::define(env, &name, &class_file, self.template.java_version)?;
        let announce = env.get_static_field_id(&class, "announce", "Ljava/util/function/IntConsumer;")?;
        env.set_static_field(&class, announce, (&self.java).into())?;
        let first = env.get_static_field_id(&class, "first", "I")?;
        env.set_static_field(&class, first, ((page * PAGE_SIZE) as i32).into())?;
        let table = env.get_static_field(&class, "table", "[B")?.l()?;
        let stored = env.get_static_field_id(&class, "stored", "Z")?;
        Ok(Page {
            table: env.new_global_ref(table)?,
            class: Some(PageClass { class: env.new_global_ref(&class)?, stored }),
        })
    }
}
