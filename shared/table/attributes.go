package table

// The attributes that a DynamoDB table must be made with.
const (
	AttributePartition = "pk"      // the partition key, a string
	AttributeSort      = "sk"      // the sort key, a string
	AttributeExpires   = "expires" // the time to live, in seconds since 1970
)
