//! What only the JVM's tool interface gives: a thread that the program cannot see, a call after the
//! last shutdown hook or as a class loads, the list of loaded classes, and a thread's stack.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicPtr, Ordering};

use anyhow::{Result, ensure};
use jni::objects::{JClass, JObject, JObjectArray};
use jni::sys::{self, jint, jlong, jmethodID, jobject};
use jni::{Env, EnvUnowned};
use jripple_classfile::text;

use super::border::with_env;
use super::calls::{find_class, make_room_for_references};
use super::missed;
use crate::agent::Agent;

/// `jvmtiEnv*`: a pointer to a pointer to the function table.
pub type Jvmti = *const *const *const c_void;

const VERSION_1_0: jint = 0x3001_0000;
pub const EVENT_CLASS_FILE_LOAD: jint = 54;
const EVENT_VM_DEATH: jint = 51;
const NORMAL_PRIORITY: jint = 5;

/// Frames beyond this depth are not looked at.
const MAX_FRAMES: usize = 1024;

// Positions in the function table, which the specification counts from one.
const SET_EVENT_NOTIFICATION_MODE: usize = 2;
const RUN_AGENT_THREAD: usize = 12;
const ALLOCATE: usize = 46;
const DEALLOCATE: usize = 47;
const GET_CLASS_SIGNATURE: usize = 48;
const GET_METHOD_NAME: usize = 64;
const GET_METHOD_DECLARING_CLASS: usize = 65;
const GET_LOADED_CLASSES: usize = 78;
const GET_STACK_TRACE: usize = 104;
const SET_EVENT_CALLBACKS: usize = 122;
const ADD_CAPABILITIES: usize = 142;

/// `jvmtiCapabilities` with `can_retransform_classes` alone, which is its bit number 37.
const CAN_RETRANSFORM: [u32; 4] = [0, 1 << 5, 0, 0];

type ThreadBody = extern "system" fn(Jvmti, EnvUnowned<'_>, *mut c_void);
type SetEventNotificationMode = unsafe extern "C" fn(Jvmti, jint, jint, jobject, ...) -> jint;
type RunAgentThread = unsafe extern "system" fn(Jvmti, jobject, ThreadBody, *const c_void, jint) -> jint;
type Allocate = unsafe extern "system" fn(Jvmti, jlong, *mut *mut u8) -> jint;
type AddCapabilities = unsafe extern "system" fn(Jvmti, *const [u32; 4]) -> jint;
type Deallocate = unsafe extern "system" fn(Jvmti, *mut u8) -> jint;
type GetLoadedClasses = unsafe extern "system" fn(Jvmti, *mut jint, *mut *mut jobject) -> jint;
type GetStackTrace = unsafe extern "system" fn(Jvmti, jobject, jint, jint, *mut FrameInfo, *mut jint) -> jint;
type GetMethodDeclaringClass = unsafe extern "system" fn(Jvmti, jmethodID, *mut jobject) -> jint;
type GetClassSignature =
    unsafe extern "system" fn(Jvmti, jobject, *mut *mut c_char, *mut *mut c_char) -> jint;
type GetMethodName =
    unsafe extern "system" fn(Jvmti, jmethodID, *mut *mut c_char, *mut *mut c_char, *mut *mut c_char) -> jint;
type SetEventCallbacks = unsafe extern "system" fn(Jvmti, *const Callbacks, jint) -> jint;

/// The environment that [`start`] obtained, or null. It is never disposed of.
static ENVIRONMENT: AtomicPtr<c_void> = AtomicPtr::new(null_mut());

/// The start of `jvmtiEventCallbacks`; the JVM is told how much of it there is.
#[repr(C)]
struct Callbacks {
    vm_init: *const c_void,
    vm_death: extern "system" fn(Jvmti, EnvUnowned<'_>),
    thread_start: *const c_void,
    thread_end: *const c_void,
    class_file_load: missed::Hook,
}

const CALLBACKS: Callbacks = Callbacks {
    vm_init: null(),
    vm_death,
    thread_start: null(),
    thread_end: null(),
    class_file_load: missed::class_file_load,
};

/// `jvmtiFrameInfo`.
#[repr(C)]
struct FrameInfo {
    method: jmethodID,
    location: jlong,
}

/// A `jmethodID` that the JVM has given out.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MethodHandle(usize);

fn environment() -> Option<Jvmti> {
    let jvmti: Jvmti = ENVIRONMENT.load(Ordering::Acquire).cast_const().cast();
    (!jvmti.is_null()).then_some(jvmti)
}

/// # Safety
/// `jvmti` is a live environment, and `F` is the type of the function at `position`.
unsafe fn function<F: Copy>(jvmti: Jvmti, position: usize) -> F {
    // SAFETY: the caller's promise.
    unsafe { *(*jvmti).add(position - 1).cast::<F>() }
}

/// An environment that has our callbacks. It is never disposed of.
pub struct Environment(Jvmti);

// SAFETY: JVMTI lets any thread use an environment.
unsafe impl Send for Environment {}

impl Environment {
    pub fn new(env: &Env<'_>) -> Result<Environment> {
        let vm: *mut sys::JavaVM = env.get_java_vm()?.get_raw();
        let mut found = null_mut();
        // SAFETY: `vm` is the running JVM, and `GetEnv` only writes the pointer that it is given.
        let status = unsafe { ((**vm).v1_2.GetEnv)(vm, &mut found, VERSION_1_0) };
        ensure!(status == sys::JNI_OK, "it has no JVMTI");
        let jvmti: Jvmti = found.cast_const().cast();
        let size = size_of::<Callbacks>() as jint;
        // SAFETY: the environment is live, the type is that of JVMTI 1.0, and the JVM copies the callbacks.
        check(unsafe { function::<SetEventCallbacks>(jvmti, SET_EVENT_CALLBACKS)(jvmti, &CALLBACKS, size) })?;
        Ok(Environment(jvmti))
    }

    /// Turns an event on or off for all threads.
    pub fn listen(&self, event: jint, is_on: bool) -> Result<()> {
        // SAFETY: the environment is live, and the type is that of JVMTI 1.0.
        check(unsafe {
            let set_mode = function::<SetEventNotificationMode>(self.0, SET_EVENT_NOTIFICATION_MODE);
            set_mode(self.0, is_on.into(), event, null_mut())
        })
    }

    /// Makes the changes of this environment ones that a retransformation takes back.
    pub fn allow_retransforming(&self) -> Result<()> {
        // SAFETY: the environment is live, and the types are those of JVMTI 1.1.
        check(unsafe { function::<AddCapabilities>(self.0, ADD_CAPABILITIES)(self.0, &CAN_RETRANSFORM) })
    }
}

fn check(error: jint) -> Result<()> {
    ensure!(error == 0, "JVMTI error {error}");
    Ok(())
}

/// Arranges the final write, and starts the collector as `thread`, a new `java.lang.Thread`.
pub fn start(env: &Env<'_>, thread: &JObject<'_>) -> Result<()> {
    let environment = Environment::new(env)?;
    let jvmti = environment.0;
    ENVIRONMENT.store(jvmti.cast_mut().cast(), Ordering::Release);
    let final_write = environment.listen(EVENT_VM_DEATH, true);
    // SAFETY: the environment is live, and the type is that of JVMTI 1.0.
    check(unsafe {
        let run_thread = function::<RunAgentThread>(jvmti, RUN_AGENT_THREAD);
        run_thread(jvmti, thread.as_raw(), collector, null(), NORMAL_PRIORITY)
    })?;
    final_write
}

/// What `Instrumentation.getAllLoadedClasses` gives. That method makes room for too few local
/// references, so with `-Xcheck:jni` JDK 17 prints a warning into the program's output.
pub fn loaded_classes<'e>(env: &mut Env<'e>) -> Option<JObjectArray<'e>> {
    let jvmti = environment()?;
    let mut count = 0;
    let mut list = null_mut();
    // SAFETY: the environment is live, and the types are those of JVMTI 1.0. On success the JVM has
    // allocated a list of `count` references, which is copied before it is handed back.
    let classes = unsafe {
        let error = function::<GetLoadedClasses>(jvmti, GET_LOADED_CLASSES)(jvmti, &mut count, &mut list);
        if error != 0 || list.is_null() {
            return None;
        }
        let classes = std::slice::from_raw_parts(list, count as usize).to_vec();
        function::<Deallocate>(jvmti, DEALLOCATE)(jvmti, list.cast());
        classes
    };
    // The references exist already, so a refusal costs no more than the warning.
    make_room_for_references(env, count);
    let element = find_class(env, "java/lang/Class").ok()?;
    let array = env.new_object_array(count, &element, JObject::null()).ok()?;
    for (index, class) in classes.into_iter().enumerate() {
        // SAFETY: it is a local reference of the current native call.
        let class = unsafe { JObject::from_raw(env, class) };
        array.set_element(env, index, class).ok()?;
    }
    Some(array)
}

/// The methods on the calling thread's stack, from the innermost on.
pub fn methods_on_stack() -> Vec<MethodHandle> {
    let Some(jvmti) = environment() else { return Vec::new() };
    let mut frames: Vec<FrameInfo> = Vec::with_capacity(MAX_FRAMES);
    let mut count = 0;
    // SAFETY: the environment is live, and the type is that of JVMTI 1.0. A null thread is the calling
    // one. On success the JVM has filled in `count` frames, and no more than there is room for.
    unsafe {
        let get = function::<GetStackTrace>(jvmti, GET_STACK_TRACE);
        if get(jvmti, null_mut(), 0, MAX_FRAMES as jint, frames.as_mut_ptr(), &mut count) == 0 {
            frames.set_len(count as usize);
        }
    }
    frames.iter().map(|frame| MethodHandle(frame.method as usize)).collect()
}

/// The signature of a method's class, and the method's name. The method must be on the calling
/// thread's stack, which keeps its class loaded.
pub fn class_and_name(env: &Env<'_>, method: MethodHandle) -> Option<(String, String)> {
    let jvmti = environment()?;
    let method = method.0 as jmethodID;
    let mut class = null_mut();
    let mut signature = null_mut();
    let mut name = null_mut();
    // SAFETY: the environment is live, and the types are those of JVMTI 1.0. The JVM checks the handle.
    // It makes `class` a local reference of this native call, and leaves a text null if it fails.
    unsafe {
        if function::<GetMethodDeclaringClass>(jvmti, GET_METHOD_DECLARING_CLASS)(jvmti, method, &mut class)
            != 0
        {
            return None;
        }
        function::<GetClassSignature>(jvmti, GET_CLASS_SIGNATURE)(jvmti, class, &mut signature, null_mut());
        function::<GetMethodName>(jvmti, GET_METHOD_NAME)(jvmti, method, &mut name, null_mut(), null_mut());
        env.delete_local_ref(JObject::from_raw(env, class));
        take_text(jvmti, signature).zip(take_text(jvmti, name))
    }
}

/// The name of a class, with dots.
pub fn class_name(class: &JClass<'_>) -> Option<String> {
    let jvmti = environment()?;
    let mut signature = null_mut();
    // SAFETY: the environment is live, and the type is that of JVMTI 1.0. The JVM leaves the text null if it fails.
    let signature = unsafe {
        function::<GetClassSignature>(jvmti, GET_CLASS_SIGNATURE)(
            jvmti,
            class.as_raw(),
            &mut signature,
            null_mut(),
        );
        take_text(jvmti, signature)?
    };
    Some(signature.strip_prefix('L')?.strip_suffix(';')?.replace('/', "."))
}

/// A copy of `bytes` in memory that the JVM frees.
///
/// # Safety
/// `jvmti` is a live environment.
pub unsafe fn hand_over(jvmti: Jvmti, bytes: &[u8]) -> Option<*mut u8> {
    let mut copy = null_mut();
    // SAFETY: the caller's promise. On success the JVM has allocated room for all the bytes.
    unsafe {
        if function::<Allocate>(jvmti, ALLOCATE)(jvmti, bytes.len() as jlong, &mut copy) != 0 {
            return None;
        }
        copy.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
    }
    Some(copy)
}

/// # Safety
/// `jvmti` is a live environment, and `allocated` is null or a text that it has allocated.
unsafe fn take_text(jvmti: Jvmti, allocated: *mut c_char) -> Option<String> {
    if allocated.is_null() {
        return None;
    }
    // SAFETY: the caller's promise. The text is copied before it is handed back.
    unsafe {
        let copy = text::decode(CStr::from_ptr(allocated).to_bytes()).into_owned();
        function::<Deallocate>(jvmti, DEALLOCATE)(jvmti, allocated.cast());
        Some(copy)
    }
}

extern "system" fn collector(_: Jvmti, mut caller: EnvUnowned<'_>, _: *mut c_void) {
    let Some(agent) = Agent::get() else { return };
    let collect = |env: &mut Env<'_>| {
        agent.collect(env);
        Some(())
    };
    // After a panic it starts over.
    while with_env(&mut caller, collect).is_none() {}
}

extern "system" fn vm_death(_: Jvmti, mut caller: EnvUnowned<'_>) {
    with_env(&mut caller, |env| {
        Agent::get()?.exit(env);
        Some(())
    });
}
