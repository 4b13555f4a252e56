package stacks

import (
	"github.com/aws/aws-cdk-go/awscdk/v2/awscognito"

	"github.com/muniment-archive/muniment/infra/plan"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/route"
)

// resourceServer is auth.ScopePrefix without the slash that Cognito adds.
const resourceServer = "muniment"

func (d *deployment) identity() {
	c := &d.Config
	s := d.stack("identity", "the Cognito user pool, its groups and its clients")
	pool := awscognito.NewUserPool(s.Stack, id("pool"), &awscognito.UserPoolProps{
		UserPoolName: new(c.Name("people")), SelfSignUpEnabled: new(false), SignInCaseSensitive: new(false),
		StandardAttributes: &awscognito.StandardAttributes{Email: &awscognito.StandardAttribute{Required: new(true), Mutable: new(true)}},
		AutoVerify:         &awscognito.AutoVerifiedAttrs{Email: new(true)}, AccountRecovery: awscognito.AccountRecovery_EMAIL_ONLY,
		Mfa: awscognito.Mfa_REQUIRED, MfaSecondFactor: &awscognito.MfaSecondFactor{Otp: new(true), Sms: new(false)},
		PasswordPolicy: &awscognito.PasswordPolicy{
			MinLength: number(12), RequireLowercase: new(true), RequireUppercase: new(true), RequireDigits: new(true), RequireSymbols: new(true),
		},
		FeaturePlan: awscognito.FeaturePlan_PLUS, StandardThreatProtectionMode: awscognito.StandardThreatProtectionMode_FULL_FUNCTION,
		DeletionProtection: &c.Protect, RemovalPolicy: s.guarded(),
	})
	prefix := s.text(c.Name(plan.Account))
	domain := awscognito.NewCfnUserPoolDomain(s.Stack, id("domain"), &awscognito.CfnUserPoolDomainProps{UserPoolId: pool.UserPoolId(), Domain: prefix})

	var scopes []any
	for _, scope := range auth.ScopeNames(auth.Scopes()) {
		scopes = append(scopes, &awscognito.CfnUserPoolResourceServer_ResourceServerScopeTypeProperty{
			ScopeName: &scope, ScopeDescription: new("Muniment's " + scope + " scope"),
		})
		awscognito.NewCfnUserPoolGroup(s.Stack, id(scope, "group"), &awscognito.CfnUserPoolGroupProps{
			UserPoolId: pool.UserPoolId(), GroupName: new(resourceServer + "-" + scope), Description: new("Members hold the " + scope + " scope"),
		}).ApplyRemovalPolicy(s.guarded(), nil)
	}
	server := awscognito.NewCfnUserPoolResourceServer(s.Stack, id("scopes"), &awscognito.CfnUserPoolResourceServerProps{
		UserPoolId: pool.UserPoolId(), Identifier: new(resourceServer), Name: new("Muniment"), Scopes: &scopes,
	})
	for _, client := range c.MachineClients() {
		var allowed []string
		for _, scope := range client.Scopes {
			allowed = append(allowed, auth.ScopePrefix+string(scope))
		}
		made := awscognito.NewCfnUserPoolClient(s.Stack, id(client.Name, "machine"), &awscognito.CfnUserPoolClientProps{
			UserPoolId: pool.UserPoolId(), ClientName: &client.Name, GenerateSecret: true, ExplicitAuthFlows: s.texts("ALLOW_REFRESH_TOKEN_AUTH"),
			AllowedOAuthFlowsUserPoolClient: true, AllowedOAuthFlows: s.texts("client_credentials"), AllowedOAuthScopes: s.texts(allowed...),
		})
		made.Node().AddDependency(server)
		s.output(client.Name+"-client-id", made.Ref())
	}
	if d.API(route.Preservation) != nil {
		s.export(plan.ExportUIClient, s.browserClient(pool).Ref())
	}
	s.export(plan.ExportIssuer, pool.UserPoolProviderUrl())
	s.output("user-pool-id", pool.UserPoolId())
	s.output("token-url", s.text("https://"+*domain.Ref()+".auth."+plan.Region+".amazoncognito.com/oauth2/token"))
}

// browserClient is the UI's public client. It has none of Muniment's scopes, since Cognito
// would give them to everyone who signs in: a person's rights come from their groups.
func (s *stack) browserClient(pool awscognito.UserPool) awscognito.CfnUserPoolClient {
	base := s.config.URL(route.Preservation)
	return awscognito.NewCfnUserPoolClient(s.Stack, id("browser"), &awscognito.CfnUserPoolClientProps{
		UserPoolId: pool.UserPoolId(), ClientName: new("Muniment UI"), GenerateSecret: false,
		AllowedOAuthFlowsUserPoolClient: true, AllowedOAuthFlows: s.texts("code"), AllowedOAuthScopes: s.texts("openid", "profile", "email"),
		CallbackUrLs: s.texts(base + plan.SignedInPath), LogoutUrLs: s.texts(base + plan.SignedOutPath),
		SupportedIdentityProviders: s.texts("COGNITO"), ExplicitAuthFlows: s.texts("ALLOW_USER_SRP_AUTH", "ALLOW_REFRESH_TOKEN_AUTH"),
		PreventUserExistenceErrors: new("ENABLED"), EnableTokenRevocation: true, RefreshTokenValidity: number(1), // in days
	})
}
