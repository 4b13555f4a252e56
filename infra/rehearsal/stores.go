package rehearsal

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"github.com/muniment-archive/muniment/infra/rehearsal/proxy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

func (r *Rehearsal) createTables(ctx context.Context) error {
	client := r.emulators.tables()
	// CloudFormation's properties have the API's names.
	return template.Each(r.Assembly, "AWS::DynamoDB::Table", func(table *template.Resource, p dynamodb.CreateTableInput) error {
		_, err := client.CreateTable(ctx, &dynamodb.CreateTableInput{
			TableName: &table.Name, KeySchema: p.KeySchema, AttributeDefinitions: p.AttributeDefinitions, BillingMode: p.BillingMode,
		})
		return err
	})
}

type bucketProperties struct {
	CorsConfiguration struct{ CorsRules []proxy.CORSRule }
}

func (r *Rehearsal) readCORS(context.Context) error {
	r.proxy.CORS = map[string][]proxy.CORSRule{}
	return template.Each(r.Assembly, "AWS::S3::Bucket", func(bucket *template.Resource, p bucketProperties) error {
		for _, rule := range p.CorsConfiguration.CorsRules {
			for i, origin := range rule.AllowedOrigins {
				rule.AllowedOrigins[i] = r.local(origin)
			}
		}
		r.proxy.CORS[bucket.Name] = p.CorsConfiguration.CorsRules
		return nil
	})
}

type secretProperties struct {
	SecretString         string
	GenerateSecretString *struct{ SecretStringTemplate, GenerateStringKey string }
}

func (r *Rehearsal) createSecrets(context.Context) error {
	return template.Each(r.Assembly, "AWS::SecretsManager::Secret", func(secret *template.Resource, p secretProperties) error {
		switch generated := p.GenerateSecretString; {
		case generated == nil:
			r.secrets[secret.ARN] = p.SecretString
		case generated.GenerateStringKey == "":
			r.secrets[secret.ARN] = rand.Text()
		default:
			fields := map[string]string{generated.GenerateStringKey: rand.Text()}
			unread := json.Unmarshal([]byte(generated.SecretStringTemplate), &fields)
			value, err := json.Marshal(fields)
			r.secrets[secret.ARN] = string(value)
			return errors.Join(unread, err)
		}
		return nil
	})
}

// secret takes a name or an ARN. Secrets that the operator would create have no value.
func (r *Rehearsal) secret(id string) (arn, value string) {
	if secret := r.Assembly.Find("AWS::SecretsManager::Secret", id); secret != nil {
		return secret.ARN, r.secrets[secret.ARN]
	}
	return "arn:aws:secretsmanager:" + template.Region + ":" + template.Account + ":secret:" + id + template.SecretSuffix, ""
}
