//! `integration/python/test_api.py` holds the replies to the description. This holds the parameters.

use std::collections::BTreeSet;

use clap::{Args, Command};
use serde_json::Value;

use super::api::{HistoryParameters, LabelParameters, NoParameters, OverviewParameters};
use super::download::DownloadParameters;
use crate::answers::{LevelFlag, Request};

fn names_of<P: Args>() -> BTreeSet<String> {
    let command = P::augment_args(Command::new(""));
    let flags = command.get_arguments().filter_map(clap::Arg::get_long);
    flags.map(|flag| flag.replace('-', "_")).collect()
}

#[test]
fn the_description_has_each_parameter_of_each_route() {
    let description: Value = serde_json::from_str(include_str!("openapi.json")).unwrap();
    let mut of_history = names_of::<HistoryParameters>();
    for refused in [
        "by_group",
        "from",
        "limit",
        "neighbours",
        "strongest",
        "top",
    ] {
        of_history.remove(refused);
    }

    for (path, names) in [
        ("/api/rounds", names_of::<NoParameters>()),
        ("/api/overview", names_of::<OverviewParameters>()),
        ("/api/labels", names_of::<LabelParameters>()),
        ("/api/zones", names_of::<LevelFlag>()),
        ("/api/graph", names_of::<DownloadParameters>()),
        ("/api/query", names_of::<Request>()),
        ("/api/history", of_history),
    ] {
        let parameters = description["paths"][path]["get"]["parameters"]
            .as_array()
            .unwrap();
        let name_of = |parameter: &Value| {
            let shared = parameter["$ref"]
                .as_str()
                .and_then(|link| description.pointer(&link[1..]));
            shared.unwrap_or(parameter)["name"]
                .as_str()
                .unwrap()
                .to_owned()
        };
        assert_eq!(
            parameters.iter().map(name_of).collect::<BTreeSet<_>>(),
            names,
            "{path}"
        );
    }
}
