"""The words by which hdci recognises headings, levels and names in a user's tables.

This table is closed. A new ambiguity gets an error that names the setting, and no new pattern.
"""

import re

# Cells

MISSING_VALUES = {"", "na", "n/a", "n.a.", "nan", "null", "none", "<na>", "missing", "--", *"-–—.?"}
# What qPCR and protein assays write for a value that they could not measure.
NOT_MEASURED = re.compile(
    r"undet\w*\.?|no ?(c[tqp]|amp\w*)|not detected|(<|below) ?(lod|l?loq)|bdl|blq", re.IGNORECASE
)
NO_GENE_NAME = re.compile(r"[-.?_ /]*|N/A|NA|NULL|n/a|na|nan|NaN|null|None|none")

# The headings of an expression table

# Annotation columns that may hold numbers, such as featureCounts' and biomaRt's.
ANNOTATION_HEADING = re.compile(
    r"(ncbi|entrez|hgnc)(gene)?(id)?|geneid|(gene|transcript|effective)?(length|width|start|end)"
    r"(position|bp)?|stop|chr(om(osome)?(name)?)?|strand|(percentage)?(gene)?gc(content)?"
    r"|description|(gene)?(symbol|name)|notes?|comments?"
    r"|reverse|(potential)?contaminant|onlyidentifiedbysite"
)
# A spreadsheet's totals, and HTSeq's and STAR's counts of reads that belong to no gene.
SUMMARY_HEADING = re.compile(
    r"(grand )?totals?:?|sum|mean|average|median|(max |plate )?lod"
    r"|__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)",
    re.IGNORECASE,
)
ID_HEADING = re.compile(
    r"|x|x1|unnamed0|index|no|nr|number|.*(ids?|ref|name|names)"
    r"|(gene|entrez|probe|feature|transcript|row|sample|patient|subject)[a-z]*"
)
ACCESSION_HEADING = re.compile(r"(ncbi|entrez|ensembl)\w*|(gene|transcript|probe)id")
SYMBOL_HEADING = re.compile(r"(gene|hgnc|mgi|hugo)?symbols?|(external)?gene(short)?(name)?s?")
ENTREZ_HEADING = re.compile(r"(ncbi|entrez)(gene)?(id)?|geneid")
GENE_CORNER = re.compile(
    r"gene|symbol|probe|transcript|refseq|ensembl|entrez|feature|idref|protein"
)
SAMPLE_CORNER = re.compile(r"sample|patient|subject|barcode|tumou?r|cell|donor")
# Words for statistics, which are never expression, and for the alternative measures of expression.
STATISTIC_HEADING = re.compile(
    r"\b(p ?val(ue)?s?|q ?val(ue)?s?|p ?adj|fdr|detection|std ?(err|dev)\w*|lfc ?se|base ?mean\w*"
    r"|log ?2? ?(fc|fold ?change)|fold ?change|ave ?expr|conf (lo|hi)|n?beads|narrays|peptides?"
    r"|coverage|spectral|ms ms|coordinate|chromosome|(effective ?)?length|gc( content)?)\b"
)
MEASURE_HEADING = re.compile(
    r"\b(counts?|tpm|[fr]pkm|cpm|intensity|lfq|ibaq|signal|estimate|raw|norm|normali[sz]ed)\b"
)
MEASURE_ALONE = re.compile(r"(expected|est|raw|read)?counts?|numreads|tpm|[fr]pkm|cpm|efflength")
MAXQUANT_SAMPLES = ("LFQ intensity *", "Reporter intensity corrected *", "Intensity *")

# The rows of an expression table

PROBE_ID = re.compile(r"\w+_[as]t$|AFFX|ILMN_\d|A_\d\d_P\d|cg\d{8}")
TRAIT_NAME = re.compile(
    r"^(OS|DSS|DFI|DFS|PFI|PFS|RFS|EFS|BMI|RIN|PMI|pH)( \D*)?$"
    r"|(?i:\b(time|days?|months?|years?|age|status|event|censor\w*|surviv\w*|stage|grade|sex|gender"
    r"|purity|batch|risk|death|relapse|response|subtype|cluster|class|label|group|score|weight"
    r"|height|dose|follow ?up|vital|dead|alive|cens|cnsr"
    r"|outcome|(fu|surv|os|[drpe]fs)(time|stat\w*))\b)"
)
FLAG_HEADINGS = {
    "reverse": "decoys",
    "potentialcontaminant": "contaminants",
    "contaminant": "contaminants",
}
FLAG_PREFIXES = {"REV__": "decoys", "CON__": "contaminants"}
CONTROL_CLASS = re.compile(r"positive|negative|ligation|spike|binding|purification", re.IGNORECASE)

# The headings of lists of genes, and of gene sets

GENE_LIST_HEADING = re.compile(
    r"x|v1|0|(gene|hgnc|mgi)?(symbol|name|id)?s?|tfs?|regulators?|targets?|value"
)
TERM_HEADING = re.compile(
    r"(gs|go|gene)?(term|set|pathway|category|source|signature|name|module)s?(name|id)?"
)
MEMBER_HEADING = re.compile(
    r"(human|hgnc|entrez|ensembl)?(gene|symbol|member|target)s?(symbol|name|id)?"
)

# The levels of a sample field

UNAVAILABLE = re.compile(
    r"|na|nd|nk|nr|unk|unknown|unspecified|undetermined|undefined|unavailable|nodata|missing\w*"
    r"|discrepancy|cannotbe\w+|not(available|applicable|reported|known|determined|done|evaluated"
    r"|evaluable|collected|provided|recorded|specified|assessed|measured|given|allowedtocollect)"
)
YAML_SYNONYMS = {"yes": "true", "on": "true", "no": "false", "off": "false"}  # as YAML reads them
YES_OR_NO = dict.fromkeys(["true", "t", "y", "yes"], True)
YES_OR_NO |= dict.fromkeys(["false", "f", "n", "no"], False)
# Of two levels, one like these counts as 0.
BASELINE_LEVEL = re.compile(
    r"control|ctrl|normal|healthy|neg\w*|wt|wildtype|low\w*|absent|(no|un)\w*|"
)
EVENT_WORDS = r"dead|deceased|died|deaths?|expired|do[dc]|events?|(relaps|progress|recur)\w*"
EVENT = re.compile(rf"\b({EVENT_WORDS})\b")
DENIED_EVENT = re.compile(
    rf"\b(no|non|not|without|free (of|from)) ?(evidence of )?({EVENT_WORDS}|disease)\b"
    r"|\w+ ?free\b"
)
NO_EVENT = re.compile(r"\b(alive|living|survived|survivor|censored|cnsr|ned|free|remission)\b")
UNCLEAR_EVENT = re.compile(r"\b(no|non|not|without|cens|censor|censoring)\b|^survival$")
FREE_SURVIVAL = re.compile(r"\w+ ?free (survival|interval)")  # it implies no status
NORMAL_TISSUE = re.compile(
    r"\b(normal|healthy|adjacent|benign|(non|peri|para) ?(tumou?r|cancer|malignan|neoplas)\w*)\b"
    r"(?! like)"
)
TUMOUR = re.compile(r"tumou?r\b(?! free)|cancer|oma\b|primary|metasta|malignant")
# These words mean normal tissue only in a field that also has tumours. The codes are TCGA's.
NORMAL_BESIDE_TUMOUR = re.compile(r"control|ctrl|nat")
NORMAL_CODE_OF = {"t": "n", "tp": "nt"}

# The names of sample fields

ROW_NUMBER_FIELD = re.compile(r"column1|x1?|1|unnamed0|index|rows?|rowid|rownames?|n|no|nr")
FOLLOW_UP_FIELD = re.compile(r"follow|\bfup?\b|contact|last|death|surviv|censor|event|\bos\b")
TIME_UNIT = re.compile(r"\b(hour|day|week|month|year)s?\b")
# Under such a heading, whatever is not normal is taken for tumour. Normal is also a subtype.
TISSUE_FIELD = re.compile(r"\b(tissue|specimen|source|sample type)\b")
DONOR_FIELD = re.compile(
    r"((source|cell) )?(donor|patient|subject|individual|participant|volunteer|person|case|animal"
    r"|mouse|rat|pair|twin|culture|line)( ?(id|identifier|number|no|code|name|barcode))?"
)
BATCH_FIELD = re.compile(
    r"batch|\b(plate|site|cent(er|re)|lab|laboratory|run|lane|flow ?cell|chip|slide|platform"
    r"|instrument|date|kit|pool|hospital|institution)\b"
)
# These may as well be the groups that the study compares.
GROUPING_FIELD = re.compile(r"\b(cohort|study|data ?set)\b")
NOT_A_BATCH_FIELD = re.compile(
    r"\b(tumou?r|primary|anatomic\w*|biopsy|metasta\w*|disease) site|site of|study (group|arm)"
)
BIOLOGY_FIELD = re.compile(
    r"risk|status|stage|grade|type|class|diagnos|disease|tissue|treat|condition|response|outcome"
    r"|cluster|group|\barm\b|lineage|histolog|pheno|score"
    r"|surviv|death|progression|relapse|event|\b(os|efs|pfs|sex|gender|age|time|hours?|days?)\b"
)
ID_OR_DATE_FIELD = re.compile(r"\b(id|identifier|barcode|accession|date|uuid)$")
# These fields are consequences of survival, so they cannot confound it.
ENDPOINT_FIELD = re.compile(
    r"surviv|death|\b(dead|died|alive|time|event|censor\w*|os|efs|pfs|dfs|dss|rfs|pfi|dfi)\b"
    r"|vital|follow ?up|relapse|recur|progression|last contact"
)
