//! The `hushgraph` command.

/// On Linux it serves librdkafka too, which allocates each record on one thread and frees it on
/// another. The system's allocator makes those two wait for each other.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // A one-off release is over in seconds, and is faster for keeping what it has freed.
    let is_one_off = std::env::args_os()
        .nth(1)
        .is_some_and(|command| command == "release");
    if !is_one_off {
        return_memory_sooner();
    }
    hushgraph::run_command_line()
}

/// By default freed memory is kept for a second, in which merges free several times what is live.
#[allow(unsafe_code, reason = "mimalloc has no safe way to set an option")]
fn return_memory_sooner() {
    // The crate has no name for this option.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    const DEFAULT_MILLIS: std::ffi::c_long = 1000;
    const OUR_MILLIS: std::ffi::c_long = 1;

    // SAFETY: options are not synchronized, and no other thread has started yet.
    unsafe {
        // Any other value is the user's, or that of another option in a later mimalloc.
        if libmimalloc_sys::mi_option_get(PURGE_DELAY) == DEFAULT_MILLIS {
            libmimalloc_sys::mi_option_set(PURGE_DELAY, OUR_MILLIS);
        }
    }
}
