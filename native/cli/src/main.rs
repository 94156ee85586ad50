//! The `jripple` program. All that it does is in the library beside it.

/// The release's Linux command is linked with musl, whose allocator makes threads wait for each other.
#[cfg(target_env = "musl")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    jripple_cli::run(std::env::args_os().collect())
}
