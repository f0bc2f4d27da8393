//! S3, where Braket leaves its results.

use itertools::Itertools;
use reqwest::Method;
use risqc_base::{Result, refuse};

use super::aws::{Aws, AwsApi};
use crate::provider::fault::FaultKind;
use crate::provider::http::{HttpCall, escape, is_label};
use crate::provider::options::variable;
use crate::provider::{CallFault, RunOptions};

const DEFAULT_PREFIX: &str = "tasks";
/// What Braket's model of a task does not allow in a prefix.
const FORBIDDEN: &str = "{}[]<>\\|^~%#\"\u{60}";

/// Where a task is to write.
pub(super) struct S3Destination {
    pub bucket: String,
    pub prefix: String,
}

impl S3Destination {
    /// The one that the user gave, as an option or in a variable of Braket's own SDK.
    pub(super) fn given(options: &RunOptions) -> Result<Option<Self>> {
        let uri = options.s3.clone().or_else(|| variable("AMZN_BRAKET_TASK_RESULTS_S3_URI"));
        let bucket = || variable("AMZN_BRAKET_OUT_S3_BUCKET").map(|name| format!("s3://{name}"));
        uri.or_else(bucket).map(|uri| Self::parse(&uri)).transpose()
    }

    fn parse(uri: &str) -> Result<Self> {
        let path = uri.strip_prefix("s3://").unwrap_or_default();
        let (bucket, prefix) = path.split_once('/').unwrap_or((path, ""));
        let prefix = Some(prefix.trim_matches('/')).filter(|prefix| !prefix.is_empty());
        let prefix = prefix.unwrap_or(DEFAULT_PREFIX);
        // A URL cannot name an object under `.` or `..`, so its result could never be fetched.
        if !is_bucket(bucket) || prefix.split('/').any(|part| matches!(part, "." | "..")) {
            refuse!("{uri} is not a place in S3"; "write s3://BUCKET/PREFIX");
        }
        if let Some(mark) = prefix.chars().find(|&mark| FORBIDDEN.contains(mark)) {
            refuse!("Braket does not write to {uri}, whose prefix has {mark:?}"; "choose another `s3`");
        }
        Ok(Self { bucket: bucket.to_owned(), prefix: prefix.to_owned() })
    }

    /// The one that Braket's own SDK uses.
    pub(super) fn default_for(aws: &Aws, region: &str) -> Result<Self> {
        let bucket = format!("amazon-braket-{region}-{}", aws.account(region)?);
        Ok(Self { bucket, prefix: DEFAULT_PREFIX.to_owned() })
    }
}

fn is_bucket(name: &str) -> bool {
    (3..=63).contains(&name.len()) && name.split('.').all(is_label)
}

fn bucket_url(aws: &Aws, region: &str, bucket: &str) -> Result<String> {
    if !is_bucket(bucket) {
        refuse!("{bucket:?} is not the name of a bucket");
    }
    let service = aws.url(AwsApi::S3, region)?;
    // AWS's certificate does not cover a host name with a bucket's dots in it.
    Ok(match aws.custom_url(AwsApi::S3)?.is_some() || bucket.contains('.') {
        true => format!("{service}/{bucket}"),
        false => service.replacen("://", &format!("://{bucket}."), 1),
    })
}

/// Creates a bucket, unless the account has it already.
pub(super) fn ensure_bucket(aws: &Aws, region: &str, bucket: &str) -> Result<()> {
    let mut call = HttpCall::new(Method::PUT, bucket_url(aws, region, bucket)?);
    // S3 wants no location for us-east-1, its default region.
    if region != "us-east-1" {
        let place = format!("<LocationConstraint>{region}</LocationConstraint>");
        let space = "http://s3.amazonaws.com/doc/2006-03-01/";
        let body = format!(
            "<CreateBucketConfiguration xmlns=\"{space}\">{place}</CreateBucketConfiguration>"
        );
        call = call.body("application/xml", body);
    }
    let created = aws.http.pace.retry(|| {
        let reply = aws.exchange(AwsApi::S3, region, call.clone())?;
        match reply.element("Code") {
            Some("BucketAlreadyOwnedByYou" | "OperationAborted") => Ok(()),
            _ => aws.http.success(reply).map(drop),
        }
    });
    created.map_err(|fault| {
        let error = fault.error.within(format!("cannot create the bucket {bucket}"));
        error.and_hint("name a bucket of yours with `s3`")
    })
}

/// Downloads an object until `read` accepts it, from whichever region its bucket turns out to be in.
pub(super) fn download<T>(
    aws: &Aws,
    region: &str,
    bucket: &str,
    key: &str,
    read: impl Fn(Vec<u8>) -> Result<T, CallFault>,
) -> Result<T, CallFault> {
    let (mut region, path) = (region.to_owned(), key.split('/').map(escape).join("/"));
    let object = aws.http.pace.retry(|| {
        let url = format!("{}/{path}", bucket_url(aws, &region, bucket)?);
        let reply = aws.exchange(AwsApi::S3, &region, HttpCall::new(Method::GET, url))?;
        let elsewhere = reply.header("x-amz-bucket-region").filter(|&home| home != region);
        if let Some(home) = elsewhere.filter(|_| reply.status != 200) {
            region = home.to_owned();
            return Err(CallFault::new(FaultKind::Unreached, "the bucket is in another region"));
        }
        read(aws.http.success(reply)?.body)
    });
    object.map_err(|fault| fault.within(format!("s3://{bucket}/{key}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_destination_is_a_bucket_and_perhaps_a_prefix() {
        let parts =
            |uri| S3Destination::parse(uri).ok().map(|to| format!("{} {}", to.bucket, to.prefix));
        assert_eq!(parts("s3://my.bucket/a b/c/").unwrap(), "my.bucket a b/c");
        assert_eq!(parts("s3://bucket").unwrap(), "bucket tasks");
        let bad = ["bucket/a", "s3://", "s3://b/a", "s3://example.com#/a", "s3://bucket/../a"];
        assert_eq!(bad.map(parts), [const { None }; 5]);
        assert_eq!(["s3://bucket/{run}", "s3://bucket/5%"].map(parts), [None, None]);
    }
}
