package model

// Client is a program or person that may call the APIs.
type Client struct {
	// ID is the client's URL.
	ID string `json:"id"`
	// ClientID is the OAuth2 client id. With an external issuer it is a token's client id or subject.
	ClientID string `json:"clientId"`
	// Name is the agent recorded against what the client does.
	Name   string   `json:"name"`
	Scopes []string `json:"scopes"`
	// Containers, if there are any, confine the client to those repository paths.
	Containers     []string `json:"containers"`
	Created        *Time    `json:"created"`
	CreatedBy      string   `json:"createdBy"`
	LastModified   *Time    `json:"lastModified"`
	LastModifiedBy string   `json:"lastModifiedBy"`
	// ClientSecret is shown once, by the call that makes it. With an external issuer there is none.
	ClientSecret string `json:"clientSecret,omitempty"`
}

// ClientList is the reply from GET /clients.
type ClientList struct {
	Clients []Client `json:"clients"`
}

// NewClient is the body of POST /clients.
type NewClient struct {
	Name string `json:"name"`
	// ClientID is the name, unless it is given.
	ClientID   string   `json:"clientId,omitempty"`
	Scopes     []string `json:"scopes"`
	Containers []string `json:"containers,omitempty"`
}

// ClientPatch is the body of PATCH /clients/{id}. What is absent stays as it is, and an
// empty list of containers lifts the confinement.
type ClientPatch struct {
	Name       *string   `json:"name,omitempty"`
	Scopes     *[]string `json:"scopes,omitempty"`
	Containers *[]string `json:"containers,omitempty"`
}

// Token is the reply from the token endpoint, with the field names of RFC 6749.
type Token struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int    `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
	Scope        string `json:"scope"`
}

// TokenError is a refusal from the token or revocation endpoint.
type TokenError struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func (e *TokenError) Error() string { return e.Description + " (" + e.Code + ")" }
