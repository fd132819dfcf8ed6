//! The table of groups.

use super::file;
use crate::files::read::read_groups;

fn read(text: &str) -> Result<String, String> {
    let table =
        read_groups(file(text.as_bytes()).path(), None).map_err(|error| format!("{error:#}"))?;
    let rows: Vec<_> = table
        .rows
        .iter()
        .map(|(vertex, group)| format!("{vertex}:{group}"))
        .collect();
    Ok(rows.join(" "))
}

#[test]
fn it_is_read_like_any_other_table() {
    let forms = [
        "vertex,group\n007,x\nNA,x\n",
        "\u{feff}Group;Floor;VERTEX\r\nx;1;007\r\n\r\n\"x\";2;NA\r\n",
        "# From the staff list\nvertex\tgroup\n007\tx\nvertex\tgroup\nNA\tx\n",
        "{\"vertex\": \"007\", \"group\": \"x\"}\n{\"group\": \"x\", \"vertex\": \"NA\"}\n",
        "007 x\nNA x\n",
        "id,department\n007,x\nNA,x\n",
    ];
    for form in forms {
        assert_eq!(read(form).unwrap(), "007:x NA:x", "{form}");
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    let refusals = [
        ("station,borough\n1,x\n2,x\n", "a table of vertex,group"),
        ("a,x,1\nb,x,2\n", "a table of vertex,group"),
        ("vertex,group\na,x\nb,\n", "line 3"),
        ("vertex,group\n", "lists no vertex"),
    ];
    for (text, cause) in refusals {
        let error = read(text).unwrap_err();
        assert!(
            error.contains(cause) && !error.contains("--skip"),
            "{error}"
        );
    }
}

#[test]
fn only_a_guess_at_the_encoding_leaves_a_note() {
    let notes = |bytes: &[u8]| read_groups(file(bytes).path(), None).unwrap().notes;
    assert!(notes(b"vertex,group\nZ\xfcrich,x\n")[0].contains("Windows-1252"));
    assert!(notes(b"group,floor,vertex\nx,1,a\n").is_empty());
    assert!(notes(b"a,x\nb,x\n").is_empty());
}
