package stacks

import (
	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsapigateway"
	"github.com/aws/aws-cdk-go/awscdk/v2/awscertificatemanager"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsiam"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsroute53"
	"github.com/aws/aws-cdk-go/awscdk/v2/awswafv2"
	"github.com/aws/constructs-go/constructs/v10"

	"github.com/muniment-archive/muniment/infra/plan"
)

// api declares a REST API. Callers see no change in it until the release makes a snapshot.
func (d *deployment) api(api *plan.API) *stack {
	name := string(api.Name)
	s := d.stack("api-"+name, "the routes of the "+name+" API")
	rest := awsapigateway.NewCfnRestApi(s.Stack, id(name), &awsapigateway.CfnRestApiProps{
		Name: new(d.Config.Name(name)), Body: s.document(api.Definition), Mode: new("overwrite"),
		// A route that the gateway cannot import is otherwise left out in silence.
		FailOnWarnings:        true,
		EndpointConfiguration: &awsapigateway.CfnRestApi_EndpointConfigurationProperty{Types: s.texts("REGIONAL")},
	})
	suppress(rest, "APIG2", "Each function validates its request, and answers with a problem document that names the field.")
	s.export(plan.ExportAPI(api.Name), rest.Ref())
	return s
}

// accessLog leaves out the query, where Archivematica's clients may put an API key.
const accessLog = `{"requestId":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp",` +
	`"agent":"$context.authorizer.principalId","method":"$context.httpMethod","route":"$context.resourcePath","path":"$context.path",` +
	`"status":"$context.status","bytes":"$context.responseLength","milliseconds":"$context.responseLatency",` +
	`"functionRequestId":"$context.integration.requestId","error":"$context.error.responseType"}`

func (d *deployment) release() *stack {
	c := &d.Config
	s := d.stack("release", "the APIs' stages and domains")
	var account awsapigateway.CfnAccount
	if c.APILogRole {
		account = s.apiLogRole()
	}
	certificate := optional(c.CertificateARN)
	if c.Domain != "" && certificate == nil {
		certificate = s.certificate(d.APIs).Ref()
	}
	// API Gateway takes one new deployment in 5 seconds and one new domain in 30, so the APIs take turns.
	var earlier []constructs.IDependable
	for i := range d.APIs {
		api := &d.APIs[i]
		stage := s.stage(api, earlier)
		earlier = []constructs.IDependable{stage}
		if account != nil {
			stage.Node().AddDependency(account)
		}
		if c.Domain != "" {
			earlier = append(earlier, s.domain(api, stage, certificate))
		}
		s.output(string(api.Name)+"-url", s.text(c.URL(api.Name)))
	}
	return s
}

func (s *stack) stage(api *plan.API, earlier []constructs.IDependable) awsapigateway.CfnStage {
	c, name, rest := s.config, string(api.Name), plan.Import(plan.ExportAPI(api.Name))
	// A deployment is a snapshot that is never updated, so a new definition needs a new logical id.
	snapshot := awsapigateway.NewCfnDeployment(s.Stack, id(name, "deployment", api.Revision), &awsapigateway.CfnDeploymentProps{RestApiId: s.text(rest)})
	snapshot.Node().AddDependency(earlier...)
	group := c.LogGroup("access/" + name)
	stage := awsapigateway.NewCfnStage(s.Stack, id(name, "stage"), &awsapigateway.CfnStageProps{
		RestApiId: s.text(rest), DeploymentId: snapshot.Ref(), StageName: &c.Env,
		AccessLogSetting: &awsapigateway.CfnStage_AccessLogSettingProperty{DestinationArn: s.text(plan.ARN("logs", "log-group:"+group)), Format: new(accessLog)},
		MethodSettings: &[]any{&awsapigateway.CfnStage_MethodSettingProperty{
			ResourcePath: new("/*"), HttpMethod: new("*"), LoggingLevel: new("ERROR"), DataTraceEnabled: false,
			ThrottlingRateLimit: number(c.RateLimit), ThrottlingBurstLimit: number(c.BurstLimit),
		}},
	})
	// The gateway would make the second group itself, and keep it for ever.
	stage.Node().AddDependency(s.logGroup(id(name, "access-log"), group), s.logGroup(id(name, "error-log"), "API-Gateway-Execution-Logs_"+rest+"/"+c.Env))
	if c.WebACLARN == "" {
		suppress(stage, "APIG3", "A firewall is the operator's choice, by the context key webAclArn. The stage is throttled.")
	} else {
		awswafv2.NewCfnWebACLAssociation(s.Stack, id(name, "firewall"), &awswafv2.CfnWebACLAssociationProps{
			WebAclArn: &c.WebACLARN, ResourceArn: s.text("arn:" + plan.Partition + ":apigateway:" + plan.Region + "::/restapis/" + rest + "/stages/" + *stage.Ref()),
		})
		suppress(stage, "APIG3", "The stage has a web ACL, which the rule cannot see because the API's id is imported.")
	}
	return stage
}

// apiLogRole sets the region's one role for API Gateway's logs. It is kept when the stack is
// deleted, since other APIs in the account may by then log with it.
func (s *stack) apiLogRole() awsapigateway.CfnAccount {
	role := awsiam.NewRole(s.Stack, id("log-role"), &awsiam.RoleProps{
		AssumedBy:       awsiam.NewServicePrincipal(new("apigateway.amazonaws.com"), nil),
		ManagedPolicies: &[]awsiam.IManagedPolicy{awsiam.ManagedPolicy_FromAwsManagedPolicyName(new("service-role/AmazonAPIGatewayPushToCloudWatchLogs"))},
	})
	role.ApplyRemovalPolicy(awscdk.RemovalPolicy_RETAIN)
	suppress(role, "IAM4", "API Gateway checks that its logging role has the rights in this managed policy.")
	account := awsapigateway.NewCfnAccount(s.Stack, id("log-account"), &awsapigateway.CfnAccountProps{CloudWatchRoleArn: role.RoleArn()})
	account.ApplyRemovalPolicy(awscdk.RemovalPolicy_RETAIN, nil)
	return account
}

func (s *stack) certificate(apis []plan.API) awscertificatemanager.CfnCertificate {
	var hosts []string
	var validations []any
	for _, api := range apis {
		host := s.config.Host(api.Name)
		hosts = append(hosts, host)
		validations = append(validations, &awscertificatemanager.CfnCertificate_DomainValidationOptionProperty{DomainName: &host, HostedZoneId: &s.config.HostedZoneID})
	}
	props := &awscertificatemanager.CfnCertificateProps{DomainName: &hosts[0], ValidationMethod: new("DNS"), DomainValidationOptions: &validations}
	if len(hosts) > 1 {
		props.SubjectAlternativeNames = s.texts(hosts[1:]...)
	}
	return awscertificatemanager.NewCfnCertificate(s.Stack, id("certificate"), props)
}

func (s *stack) domain(api *plan.API, stage awsapigateway.CfnStage, certificate *string) awsapigateway.CfnDomainName {
	c, name := s.config, string(api.Name)
	domain := awsapigateway.NewCfnDomainName(s.Stack, id(name, "domain"), &awsapigateway.CfnDomainNameProps{
		DomainName: new(c.Host(api.Name)), RegionalCertificateArn: certificate, SecurityPolicy: new("TLS_1_2"),
		EndpointConfiguration: &awsapigateway.CfnDomainName_EndpointConfigurationProperty{Types: s.texts("REGIONAL")},
	})
	domain.Node().AddDependency(stage)
	awsapigateway.NewCfnBasePathMapping(s.Stack, id(name, "mapping"), &awsapigateway.CfnBasePathMappingProps{
		DomainName: domain.Ref(), RestApiId: s.text(plan.Import(plan.ExportAPI(api.Name))), Stage: stage.Ref(),
	})
	if c.HostedZoneID == "" {
		s.output(name+"-dns-target", domain.AttrRegionalDomainName())
		return domain
	}
	awsroute53.NewCfnRecordSet(s.Stack, id(name, "record"), &awsroute53.CfnRecordSetProps{
		HostedZoneId: &c.HostedZoneID, Name: new(c.Host(api.Name) + "."), Type: new("A"),
		AliasTarget: &awsroute53.CfnRecordSet_AliasTargetProperty{DnsName: domain.AttrRegionalDomainName(), HostedZoneId: domain.AttrRegionalHostedZoneId()},
	})
	return domain
}
