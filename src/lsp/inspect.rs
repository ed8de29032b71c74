//! What the name under the cursor is, and where it is declared.

use lsp_types::{
    Documentation, GotoDefinitionParams, GotoDefinitionResponse, Hover, HoverContents, HoverParams,
    MarkupContent, MarkupKind, ParameterInformation, ParameterLabel, SignatureHelp,
    SignatureHelpParams, SignatureInformation,
};

use super::server::Server;
use crate::diagnostic::Span;
use crate::sha::index::{Explanation, Index, Occurrence, Target};
use crate::solve::Settings;

impl Server {
    pub fn hover(&mut self, params: &HoverParams) -> Option<Hover> {
        let cursor = self.cursor(&params.text_document_position_params)?;
        let index = &cursor.analysis.index;
        let (span, explanation) = match index.at(cursor.source, cursor.offset) {
            Some(occurrence) => (occurrence.span, explain(index, occurrence)?),
            None => {
                let (span, term) = index.keyword_at(cursor.source, cursor.offset)?;
                (span, term.into())
            }
        };
        let code = format!("```sha\n{}\n```", explanation.signature);
        let text = [vec![code], explanation.paragraphs].concat().join("\n\n");
        Some(Hover {
            contents: HoverContents::Markup(markdown(text)),
            range: Some(self.locator(&index.sources).range(span)),
        })
    }

    pub fn signature_help(&mut self, params: &SignatureHelpParams) -> Option<SignatureHelp> {
        let cursor = self.cursor(&params.text_document_position_params)?;
        let call = (cursor.analysis.index).call_at(cursor.source, cursor.offset)?;
        let label = call.callee.signature;
        let units = |offset| label[..offset].encode_utf16().count() as u32;
        let parameters = call.parameters.iter().map(|bytes| ParameterInformation {
            label: ParameterLabel::LabelOffsets([bytes.start, bytes.end].map(units)),
            documentation: None,
        });
        let signature = SignatureInformation {
            parameters: Some(parameters.collect()),
            label,
            documentation: Some(documentation(call.callee.paragraphs.join("\n\n"))),
            active_parameter: None,
        };
        Some(SignatureHelp {
            signatures: vec![signature],
            active_signature: Some(0),
            active_parameter: Some(call.argument as u32),
        })
    }

    pub fn definition(&mut self, params: &GotoDefinitionParams) -> Option<GotoDefinitionResponse> {
        let cursor = self.cursor(&params.text_document_position_params)?;
        let index = &cursor.analysis.index;
        let span = match index.at(cursor.source, cursor.offset)?.target {
            Target::Symbol(id) => index.symbols[id].span,
            Target::File(file) => Span::new(file, 0..0),
            _ => return None,
        };
        Some(self.locator(&index.sources).location(span)?.into())
    }
}

fn explain(index: &Index, occurrence: &Occurrence) -> Option<Explanation> {
    match occurrence.target {
        Target::Symbol(id) => Some(index.explain(id)),
        Target::BuiltIn(term) => Some(term.into()),
        Target::Setting => {
            let name = index.sources.excerpt(occurrence.span);
            let (_, expected) = Settings::keys().find(|(key, _)| *key == name)?;
            Some(Explanation {
                signature: format!("with {name} = ..."),
                paragraphs: vec![format!("Takes {expected}.")],
            })
        }
        Target::File(_) | Target::Architecture(_) | Target::Unknown => None,
    }
}

pub fn documentation(text: String) -> Documentation {
    Documentation::MarkupContent(markdown(text))
}

fn markdown(value: String) -> MarkupContent {
    let kind = MarkupKind::Markdown;
    MarkupContent { kind, value }
}
