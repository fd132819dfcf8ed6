//! Which path leads where.

use std::sync::Arc;

use anyhow::Result;
use axum::Router;
use axum::extract::State;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, CONTENT_TYPE,
    X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderValue, StatusCode, Uri};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use clap::Args;
use serde_json::Value;

use super::api::Api;
use super::failure::Failure;
use super::map::Tiles;
use super::workers::Workers;
use crate::answers::parse_parameters;

const MAX_QUERY_BYTES: usize = 32 << 10;

const JSON: &str = "application/json";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! scripts {
    ($($name:literal),*) => {
        [$((concat!("/", $name), include_str!(concat!("explorer/", $name)))),*]
    };
}

#[derive(Clone)]
struct Server {
    api: Arc<Api>,
    /// Each kind of work has its own, so that slow ones never keep quick ones waiting.
    for_lookups: Workers,
    for_questions: Workers,
    for_histories: Workers,
    for_downloads: Workers,
}

pub(super) fn all(api: Api) -> Router {
    let policy = content_policy(api.map.tiles.as_ref());
    let mut router = Router::new()
        .route(
            "/api/rounds",
            json(Api::rounds, |server| &server.for_lookups),
        )
        .route(
            "/api/overview",
            json(Api::overview, |server| &server.for_questions),
        )
        .route(
            "/api/labels",
            json(Api::labels, |server| &server.for_questions),
        )
        .route(
            "/api/query",
            json(Api::query, |server| &server.for_questions),
        )
        .route(
            "/api/history",
            json(Api::history, |server| &server.for_histories),
        )
        .route(
            "/api/zones",
            json(Api::zones, |server| &server.for_downloads),
        )
        .route("/api/graph", get(download))
        .route(
            "/api/openapi.json",
            file(JSON, include_str!("openapi.json")),
        )
        .route("/healthz", file("text/plain", "alive\n"))
        .route(
            "/",
            file(
                "text/html; charset=utf-8",
                include_str!("explorer/index.html"),
            ),
        )
        .route(
            "/style.css",
            file("text/css", include_str!("explorer/style.css")),
        );
    for (path, text) in scripts![
        "api.js",
        "app.js",
        "camera.js",
        "categories.js",
        "chart.js",
        "dom.js",
        "drawing.js",
        "flows.js",
        "layout.js",
        "levels.js",
        "map.js",
        "mercator.js",
        "names.js",
        "panels.js",
        "search.js",
        "view.js",
        "words.js"
    ] {
        router = router.route(path, file(SCRIPT, text));
    }

    let server = Server {
        api: api.into(),
        for_lookups: Workers::new(2),
        for_questions: Workers::new(2),
        for_histories: Workers::new(1),
        for_downloads: Workers::new(2),
    };
    let no_path = "there is no such path; /api/openapi.json lists them";
    router
        .fallback(async move || Failure::new(StatusCode::NOT_FOUND, no_path))
        .method_not_allowed_fallback(async || {
            Failure::new(StatusCode::METHOD_NOT_ALLOWED, "only GET is allowed")
        })
        .layer(map_response(move |response| {
            add_common_headers(response, policy.clone())
        }))
        .with_state(server)
}

fn file(content_type: &'static str, text: &'static str) -> MethodRouter<Server> {
    get(async move || ([(CONTENT_TYPE, content_type)], text))
}

/// A route whose parameters are the flags of `P`, and whose reply is JSON.
fn json<P: Args + Send + 'static>(
    answer: fn(&Api, &P) -> Result<Value>,
    workers: fn(&Server) -> &Workers,
) -> MethodRouter<Server> {
    get(async move |State(server): State<Server>, uri: Uri| {
        let parameters = parameters_in(&uri)?;
        let api = server.api.clone();
        let work = move || Ok(answer(&api, &parameters)?.to_string());
        let body = workers(&server).run(work).await?;
        Ok::<_, Failure>(([(CONTENT_TYPE, JSON)], body))
    })
}

async fn download(State(server): State<Server>, uri: Uri) -> Result<Response, Failure> {
    let parameters = parameters_in(&uri)?;
    let api = server.api.clone();
    let prepare = move || {
        let download = api.graph(&parameters)?;
        let head = (download.content_type(), download.file_name());
        Ok((head, move |out: &mut dyn std::io::Write| {
            download.write(out)
        }))
    };
    let ((content_type, file_name), body) = server.for_downloads.stream(prepare).await?;

    let mut response = ([(CONTENT_TYPE, content_type)], body).into_response();
    if let Some(name) = file_name
        && let Ok(value) = format!("attachment; filename=\"{name}\"").try_into()
    {
        response.headers_mut().insert(CONTENT_DISPOSITION, value);
    }
    Ok(response)
}

fn parameters_in<P: Args>(uri: &Uri) -> Result<P, Failure> {
    let query = uri.query().unwrap_or_default();
    if query.len() > MAX_QUERY_BYTES {
        let message = "the parameters are over 32 KiB; hushgraph query --cut-file has no limit";
        return Err(Failure::new(StatusCode::URI_TOO_LONG, message));
    }
    let pairs: Vec<_> = form_urlencoded::parse(query.as_bytes())
        .into_owned()
        .collect();
    parse_parameters(&pairs).map_err(|error| Failure::of(error.into()))
}

/// Even a label that was taken for markup could run nothing, and load nothing but a tile.
fn content_policy(tiles: Option<&Tiles>) -> HeaderValue {
    let of_tiles = tiles
        .and_then(Tiles::origin)
        .map(|origin| format!(" {origin}"))
        .unwrap_or_default();
    let policy = format!("default-src 'self'; img-src 'self' data:{of_tiles}; base-uri 'none'");
    policy.try_into().expect("an origin is plain text")
}

async fn add_common_headers(mut response: Response, content_policy: HeaderValue) -> Response {
    let headers = response.headers_mut();
    headers.insert(CONTENT_SECURITY_POLICY, content_policy);
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    response
}
