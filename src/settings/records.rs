//! Combines the settings that say how the input topic's records are read.

use super::daemon::read_secret;
use super::{Settings, catalogue};
use crate::daemon::SchemaPatience;
use crate::kafka::{Authorities, Login, Registry, Subject};

use crate::message::schema::ProtobufType;
use crate::message::{BareProtobuf, InputFormat, RecordSettings, check_apart_from_weight};
use crate::privacy::{Privacy, SettingError, ensure_setting};

impl Settings {
    pub(super) fn records(&self, privacy: &Privacy) -> Result<RecordSettings, SettingError> {
        let format = self.get(catalogue::INPUT_FORMAT)?;
        let has_registry = self.is_given(catalogue::SCHEMA_REGISTRY);
        ensure_setting!(
            format != InputFormat::Avro || has_registry,
            "input_format = \"avro\" needs schema_registry, the URL at which the schemas are"
        );

        let fields = self
            .get(catalogue::FIELDS)?
            .unwrap_or_default()
            .for_places(self.has_places(), "fields")?;
        check_apart_from_weight(&fields, &self.attribute_names()?, "--fields")?;

        Ok(RecordSettings {
            format,
            fields,
            conditions: self.get(catalogue::WHERE)?.unwrap_or_default(),
            times: self.times()?,

            bare_protobuf: self.bare_protobuf()?,
            has_registry,
            by_contributor: privacy.bounds().is_some(),
            ..RecordSettings::default()
        })
    }

    fn bare_protobuf(&self) -> Result<BareProtobuf, SettingError> {
        let name = self.get(catalogue::PROTOBUF_TYPE)?;
        if let Some(files) = self.get(catalogue::PROTO_FILES)? {
            return ProtobufType::from_files(&files, name.as_deref())
                .map(BareProtobuf::Declared)
                .map_err(|cause| SettingError(format!("in proto_files, {cause}")));
        }
        match name.as_deref() {
            Some("EdgeUpdate" | "hushgraph.v1.EdgeUpdate") => Ok(BareProtobuf::EdgeUpdate),
            Some(other) => Err(SettingError(format!(
                "protobuf_type must be EdgeUpdate, not {other:?}, unless proto_files defines it; a \
                 record with a schema in schema_registry needs neither"
            ))),
            None if self.is_given(catalogue::FIELDS) => Ok(BareProtobuf::Unknown),
            None => Ok(BareProtobuf::EdgeUpdate),
        }
    }

    pub(super) fn registry(&self) -> Result<Option<(Registry, SchemaPatience)>, SettingError> {
        let login = self.registry_login()?;
        let ca_file = self.get(catalogue::SCHEMA_REGISTRY_CA_FILE)?;
        let Some(url) = self.get(catalogue::SCHEMA_REGISTRY)? else {
            ensure_setting!(
                login.is_none() && ca_file.is_none(),
                "schema_registry_user and schema_registry_ca_file need schema_registry"
            );
            return Ok(None);
        };
        let subject = match self.get(catalogue::SCHEMA_REGISTRY_SUBJECT)? {
            Some(subject) => Subject::Given(subject),
            None => Subject::OfTopic(format!("{}-value", self.get(catalogue::INPUT_TOPIC)?)),
        };
        let authorities = ca_file.map_or(Authorities::System, Authorities::At);
        let registry = Registry::new(&url, login, authorities, subject)?;
        let patience = SchemaPatience {
            unknown: self.get(catalogue::UNKNOWN_SCHEMA_WAIT)?,
            failing: self.get(catalogue::FAILING_SCHEMA_WAIT)?,
        };
        Ok(Some((registry, patience)))
    }

    fn registry_login(&self) -> Result<Option<Login>, SettingError> {
        let user = self.get(catalogue::SCHEMA_REGISTRY_USER)?;
        let password_file = self.get(catalogue::SCHEMA_REGISTRY_PASSWORD_FILE)?;
        match (user, password_file) {
            (None, None) => Ok(None),
            (Some(user), Some(path)) => {
                let password = read_secret("the schema registry's password", &path)?;
                Ok(Some(Login { user, password }))
            }
            _ => Err(SettingError(
                "schema_registry_user and schema_registry_password_file go together".into(),
            )),
        }
    }
}
