//! The explorer and its JSON API. It reads only releases, and so costs no privacy.
//!
//! Start at `routes.rs`. `api.rs`, `views.rs`, `map.rs` and `download.rs` make the replies, from
//! the rounds that `library.rs` keeps and `follower.rs` brings. `explorer/` is the page, which is built into
//! the binary as it is. A new route or parameter goes in `openapi.json` too, which a test
//! checks.

mod api;
mod download;
mod failure;
mod follower;
mod front;
mod library;
mod map;
mod routes;
mod views;
mod workers;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};

use anyhow::{Context, Result};

pub(crate) use library::Library;
pub(crate) use map::{MapSource, Tiles};

use crate::message::TimeReader;
use crate::privacy::SettingError;

/// Takes the address first, so that one which is in use is found out before any work.
pub(crate) fn bind(address: &str) -> Result<TcpListener> {
    let mut sockets = address.to_socket_addrs().ok().into_iter().flatten();
    let socket = sockets.next().ok_or_else(|| {
        SettingError(format!(
            "the explorer needs an address like 127.0.0.1:8090, not {address:?}"
        ))
    })?;
    TcpListener::bind(socket).with_context(|| format!("cannot listen on {address}"))
}

/// Serves on a thread of its own for the rest of the process. `times` reads the dates in questions.
pub(crate) fn start(
    listener: TcpListener,
    library: Library,
    times: TimeReader,
    map: MapSource,
) -> Result<SocketAddr> {
    let address = listener.local_addr()?;
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        // The allocator gives back what a request has freed when its thread ends.
        .thread_keep_alive(std::time::Duration::from_millis(1))
        .enable_all()
        .build()?;

    let routes = routes::all(api::Api {
        library,
        times,
        map,
    });
    let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener)?, routes).await };
    std::thread::Builder::new()
        .name("explorer".into())
        .spawn(move || runtime.block_on(serve))?;
    Ok(address)
}

#[cfg(test)]
mod tests;
