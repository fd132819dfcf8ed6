//! All that a collector has learnt besides the events, and the report that follows from it.

use super::agreement::FileOutline;
use super::notes::Notes;
use super::time_hints::TimeHints;
use crate::files::read::options::ReadReport;
use crate::message::AttributeFields;

pub(super) struct Findings {
    pub report: ReadReport,
    pub notes: Notes,
    pub outline: Option<FileOutline>,
    pub time_hints: TimeHints,
    pub attribute_fields: Option<Box<AttributeFields>>,
}

impl Findings {
    pub fn into_report(self) -> ReadReport {
        let mut report = self.report;
        report.notes.extend(self.notes.into_texts());
        report.warnings.extend(self.time_hints.warning());

        let Some(fields) = self.attribute_fields.filter(|_| report.rows > 0) else {
            return report;
        };
        for name in fields.never_found() {
            report.warnings.push(format!(
                "no row has the field {name:?}, so all its values are missing; check the spelling"
            ));
        }
        report
    }
}
