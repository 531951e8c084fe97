//! What travels through the broker. A payload is the length of a JSON head in four little-endian
//! bytes, that head, and then the files whose lengths it gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::basics::{Error, Limits, Result};
use crate::compressor;
use crate::tool::bake::config::settings::{Kind, Settings, Spec};
use crate::tool::bake::digest::Digest;
use crate::tool::bake::executor::job::{Batch, Fault, Job, JobResult, Product};

const VERSION: u32 = 1;

/// The message on the work queue. Every name that a worker uses is made from `id`, a number.
#[derive(Serialize, Deserialize)]
pub(super) struct Ticket {
    pub version: u32,
    pub revision: String,
    pub id: Digest,
}

impl Ticket {
    pub fn new(id: Digest) -> Self {
        Self {
            version: VERSION,
            revision: compressor::revision(),
            id,
        }
    }

    /// Why this build must not do the job, if so.
    pub fn refusal(&self) -> Option<String> {
        let own = Self::new(self.id);
        ((self.version, &self.revision) != (own.version, &own.revision)).then(|| {
            format!(
                "the job is for the encoder revision {:?}, and the worker has {:?}; run the same texkiln on both",
                self.revision, own.revision
            )
        })
    }

    pub fn batch_name(&self) -> String {
        format!("batch-{}", self.id)
    }

    pub fn answer_name(&self) -> String {
        format!("answer-{}", self.id)
    }

    /// Where a worker says that the answer is there. That may be lost, so the client also looks.
    /// A message with text in it is instead why there will be no answer.
    pub fn done_subject(&self) -> String {
        format!("texkiln.done.{}", self.id)
    }
}

type Files = Vec<(String, usize)>;

#[derive(Serialize, Deserialize)]
struct BatchHead {
    kind: Kind,
    settings: Settings,
    measure: bool,
    /// The main file of each comes first.
    jobs: Vec<Files>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum OutcomeHead {
    Made {
        files: Files,
        decibels: Option<f64>,
        warnings: Vec<String>,
    },
    Failed(String),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum AnswerHead {
    Outcomes(Vec<OutcomeHead>),
    GivenUp(String),
}

/// An outcome for each job, or why the batch as a whole was given up.
pub(super) type Answer = Result<Vec<JobResult>, String>;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::InvalidData(format!("a message of the farm is damaged ({cause})"))
}

fn payload(head: &impl Serialize, files: &[&[u8]]) -> Vec<u8> {
    let head = serde_json::json!(head).to_string();
    [
        &[&(head.len() as u32).to_le_bytes(), head.as_bytes()],
        files,
    ]
    .concat()
    .concat()
}

/// What is left of a payload.
struct Rest<'a>(&'a [u8]);

impl<'a> Rest<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0
            .split_off(..len)
            .ok_or_else(|| damaged("it ends early"))
    }

    fn head<T: DeserializeOwned>(&mut self) -> Result<T> {
        let len = self
            .take(4)?
            .iter()
            .rfold(0, |len, &byte| len << 8 | usize::from(byte));
        serde_json::from_slice(self.take(len)?).map_err(damaged)
    }

    fn files(&mut self, listed: Files) -> Result<Vec<(String, Vec<u8>)>> {
        listed
            .into_iter()
            .map(|(name, len)| Ok((name, self.take(len)?.into())))
            .collect()
    }
}

fn list<'a>(
    named: impl Iterator<Item = (&'a str, &'a Vec<u8>)>,
    files: &mut Vec<&'a [u8]>,
) -> Files {
    let entry = |(name, file): (&str, &'a Vec<u8>)| {
        files.push(file);
        (name.to_owned(), file.len())
    };
    named.map(entry).collect()
}

/// Some or all of a batch's jobs.
pub(super) fn write_batch(batch: &Batch, jobs: &[Job]) -> Vec<u8> {
    let mut files = Vec::new();
    let jobs = jobs.iter().map(|job| {
        let others = job.others.iter().map(|(name, file)| (&**name, file));
        list([("", &job.main)].into_iter().chain(others), &mut files)
    });
    let head = BatchHead {
        kind: batch.spec.kind,
        settings: batch.spec.settings.clone(),
        measure: batch.measure,
        jobs: jobs.collect(),
    };
    payload(&head, &files)
}

pub(crate) fn read_batch(payload: &[u8], limits: &Limits) -> Result<Batch> {
    let mut rest = Rest(payload);
    let head: BatchHead = rest.head()?;
    let job = |listed| {
        let mut files = rest.files(listed)?.into_iter();
        let main = files.next().ok_or_else(|| damaged("a job has no file"))?.1;
        Ok(Job {
            main,
            others: files.collect(),
            warnings: Vec::new(),
        })
    };
    Ok(Batch {
        jobs: head.jobs.into_iter().map(job).collect::<Result<_>>()?,
        spec: Arc::new(Spec::new(head.kind, head.settings, limits)?),
        measure: head.measure,
    })
}

pub(super) fn write_answer(answer: &Answer) -> Vec<u8> {
    let mut files = Vec::new();
    let head = match answer {
        Ok(outcomes) => AnswerHead::Outcomes(
            (outcomes.iter())
                .map(|result| match result {
                    Ok(made) => OutcomeHead::Made {
                        files: list(
                            made.files.iter().map(|(ending, file)| (&**ending, file)),
                            &mut files,
                        ),
                        decibels: made.decibels,
                        warnings: made.warnings.clone(),
                    },
                    Err(fault) => OutcomeHead::Failed(fault.cause.clone()),
                })
                .collect(),
        ),
        Err(cause) => AnswerHead::GivenUp(cause.clone()),
    };
    payload(&head, &files)
}

/// Whether a worker may end an output's name so. It could be anyone's program.
fn is_ending(ending: &str, spec: &Spec) -> bool {
    let numbered = |before, after| {
        let digits = ending
            .strip_prefix(before)
            .and_then(|rest: &str| rest.strip_suffix(after));
        digits.is_some_and(|digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()))
    };
    ending == spec.ending()
        || (spec.kind == Kind::Mesh && (numbered("-lod", ".glb") || numbered("-", ".ktx2")))
}

/// The answer to this many jobs of one spec.
pub(crate) fn read_answer(payload: &[u8], spec: &Spec, jobs: usize) -> Result<Answer> {
    let mut rest = Rest(payload);
    let outcomes = match rest.head()? {
        AnswerHead::GivenUp(cause) => return Ok(Err(cause)),
        AnswerHead::Outcomes(outcomes) if outcomes.len() == jobs => outcomes,
        AnswerHead::Outcomes(_) => return Err(damaged("it answers other jobs")),
    };
    let result = |outcome| match outcome {
        OutcomeHead::Failed(cause) => Ok(Err(Fault::permanent(cause))),
        OutcomeHead::Made {
            files,
            decibels,
            warnings,
        } => {
            let endings = || files.iter().map(|(ending, _)| ending);
            if !endings().all(|ending| is_ending(ending, spec))
                || !endings().any(|ending| *ending == spec.ending())
            {
                return Err(damaged("it names other files than were asked for"));
            }
            Ok(Ok(Product {
                files: rest.files(files)?,
                decibels,
                warnings,
            }))
        }
    };
    outcomes
        .into_iter()
        .map(result)
        .collect::<Result<_>>()
        .map(Ok)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_cannot_name_a_file_of_its_own_choosing() {
        let accepts = |kind, endings: &[&str]| {
            let spec = Spec::new(kind, Settings::new(), &Limits::default()).unwrap();
            let files = endings
                .iter()
                .map(|&ending| (ending.into(), vec![1]))
                .collect();
            let payload = write_answer(&Ok(vec![Ok(Product {
                files,
                ..Product::default()
            })]));
            assert!(read_answer(&payload, &spec, 2).is_err());
            assert!(read_answer(&payload[..payload.len() - 1], &spec, 1).is_err());
            read_answer(&payload, &spec, 1).is_ok()
        };
        assert!(accepts(Kind::Texture, &[".ktx2"]) && accepts(Kind::Mesh, &["-3.ktx2", ".glb"]));
        for endings in [&[][..], &[".sh"], &[".ktx2", "-3.ktx2"], &["/../x.ktx2"]] {
            assert!(!accepts(Kind::Texture, endings), "{endings:?}");
        }
        assert!(!accepts(Kind::Mesh, &["-/../1.ktx2", ".glb"]));
    }
}
