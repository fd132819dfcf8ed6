//! Compiles the messages in `proto/`, with no need for `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let files = [
        "hushgraph/v1/edge_update.proto",
        "hushgraph/v1/release.proto",
        "hushgraph/state/state.proto",
    ];
    prost_build::Config::new()
        // Ordered maps give equal states equal bytes.
        .btree_map(["."])
        .skip_debug([".hushgraph.state.Identity"])
        .compile_fds(protox::compile(files, ["proto"])?)?;
    Ok(())
}
