//! The page classes, which hold the byte that each probe tests.
//!
//! They are copies of one template, defined in `java.lang` by the boot loader. There every loader
//! and module can see them, and HotSpot honours `@Stable`, so that compiled code drops a probe
//! that has fired.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use jni::JNIEnv;
use jni::errors::Result;
use jni::objects::{GlobalRef, JByteArray, JClass, JObject, JStaticFieldID};
use jni::signature::{JavaType, Primitive};
use jripple_probes::{ClassMap, PAGE_SIZE, page_class};
use parking_lot::RwLock;

use crate::boot_class;
use crate::page_template::PageTemplate;
use crate::warn::warn;

/// One page class.
#[derive(Clone)]
pub struct Page {
    table: GlobalRef,
    /// The class and its field `stored`. Absent for a page that was made ahead of time.
    stored: Option<(GlobalRef, JStaticFieldID)>,
}

impl Page {
    /// Whether a probe may have fired unannounced since this was last asked.
    pub fn take_stored(&self, env: &mut JNIEnv<'_>) -> bool {
        let Some((class, field)) = &self.stored else { return true };
        let class = <&JClass<'_>>::from(class.as_obj());
        let stored = env
            .get_static_field_unchecked(class, field, JavaType::Primitive(Primitive::Boolean))
            .and_then(|value| value.z());
        let stored = stored.unwrap_or(true);
        if stored {
            _ = env.set_static_field(class, field, false.into());
        }
        stored
    }

    /// Lets the probes from `slot` on fire again.
    pub fn clear(&self, env: &JNIEnv<'_>, slot: u32, zeros: &[i8]) {
        _ = env.set_byte_array_region(<&JByteArray<'_>>::from(self.table.as_obj()), slot as i32, zeros);
    }

    /// Copies the start of the table. A byte is non-zero once its probe has fired.
    pub fn read(&self, env: &JNIEnv<'_>, into: &mut [i8]) -> Result<()> {
        env.get_byte_array_region(<&JByteArray<'_>>::from(self.table.as_obj()), 0, into)
    }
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

    pub fn get(&self, page: u32) -> Option<Page> {
        self.defined.read().get(&page).cloned()
    }

    /// Whether compiled code drops probes that have fired.
    fn folds(&self) -> bool {
        self.can_unfold && self.per_test.get() != Some(&true)
    }

    /// Takes on the table of a page that was made ahead of time.
    pub fn adopt(&self, page: u32, table: GlobalRef) {
        self.defined.write().insert(page, Page { table, stored: None });
    }

    /// Lets probes fire again: those that are non-zero in each page's list.
    ///
    /// Compiled code has dropped them, and does not look at the table. Retransforming a page class,
    /// without any change, makes the JVM discard all code that it was inlined into.
    pub fn rearm<'a>(&self, env: &mut JNIEnv<'_>, fired: impl Iterator<Item = (u32, &'a [i8])>) {
        let mut classes = Vec::new();
        for (page, fired) in fired
            .filter(|(_, fired)| fired.contains(&1))
            .filter_map(|(page, fired)| Some((self.get(page)?, fired)))
        {
            let mut start = 0;
            for run in fired.chunk_by(i8::eq) {
                if run[0] != 0 {
                    page.clear(env, start, &vec![0; run.len()]);
                }
                start += run.len() as u32;
            }
            classes.extend(page.stored.map(|(class, _)| class));
        }
        if self.folds() && !classes.is_empty() && self.retransform(env, &classes).is_err() {
            _ = env.exception_clear();
            warn("the JVM refused to discard compiled code, so after this reset some hits will be missed");
        }
    }

    fn retransform(&self, env: &mut JNIEnv<'_>, classes: &[GlobalRef]) -> Result<()> {
        let array = env.new_object_array(classes.len() as i32, "java/lang/Class", JObject::null())?;
        classes
            .iter()
            .zip(0..)
            .try_for_each(|(class, at)| env.set_object_array_element(&array, at, class))?;
        env.call_method(&self.java, "retransform", "([Ljava/lang/Class;)V", &[(&array).into()]).map(drop)
    }

    /// Makes sure that the pages which a class refers to exist.
    pub fn provide(&self, env: &mut JNIEnv<'_>, class: &ClassMap) -> Result<()> {
        let mut last = None;
        let pages = class.methods().map(|method| method.probes().start.page());
        pages.filter(|page| last.replace(*page) != Some(*page)).try_for_each(|page| self.ensure(env, page))
    }

    /// Defining a class runs other agents' transformers, which may wait for class loaders. So no
    /// lock is held meanwhile; threads that race all set up the same class in the same way.
    pub fn ensure(&self, env: &mut JNIEnv<'_>, page: u32) -> Result<()> {
        if self.defined.read().contains_key(&page) {
            return Ok(());
        }
        let defined = env
            .with_local_frame(16, |env| self.define(env, page))
            .inspect_err(|_| _ = env.exception_clear())?;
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
        Ok(Page {
            table: env.new_global_ref(table)?,
            stored: Some((env.new_global_ref(&class)?, env.get_static_field_id(&class, "stored", "Z")?)),
        })
    }
}
