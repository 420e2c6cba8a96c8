AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: elqrelay, an Oracle Eloqua app that sends through Oracle Responsys

Metadata:
  cfn-lint: {config: {ignore_checks: [W1033]}}  # it splits the empty SecurityGroupIds, which InVpc rules out
  AWS::CloudFormation::Interface:
    ParameterGroups:
      - Label: {default: The Eloqua app}
        Parameters: [EloquaClientId, EloquaClientSecret, PublicUrl]
      - Label: {default: Operation}
        Parameters: [AlarmEmail, RetentionDays, Architecture, TrustedHosts, WorkerConcurrency, ReservedConcurrency]
      - Label: {default: Network and rights}
        Parameters: [SubnetIds, SecurityGroupIds, PermissionsBoundary, ServicePolicyArn]
      - Label: {default: For tests; leave these as they are}
        Parameters: [EloquaLoginUrl, TimeScale, WorkerTimeout]

Parameters:
  EloquaClientId:
    Type: String
    Default: ""
    AllowedPattern: '[^"\\\s]*'
    Description: The app's client id. Leave it empty until you have registered the app.
  EloquaClientSecret:
    Type: String
    Default: none  # and not empty, which `sam deploy --guided` will not take for a hidden value
    NoEcho: true
    AllowedPattern: '[^"\\\s]*'
    Description: The app's client secret, or none until you have one. After a change, the old one is accepted for a day.
  PublicUrl:
    Type: String
    Default: ""
    AllowedPattern: "(https?://[^?# ]+)?"
    Description: The address that Eloqua calls, if you map a custom domain to the API.
  AlarmEmail:
    Type: String
    Default: ""
    Description: An address to tell about alarms. It gets a request to confirm.
  RetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [14, 30, 60, 90, 180, 365]
    Description: How long records, outcomes and logs are kept.
  Architecture:
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
    Description: The functions' processor.
  TrustedHosts:
    Type: String
    Default: ""
    Description: Hosts besides Oracle's that may be sent credentials, separated by commas.
  EloquaLoginUrl:
    Type: String
    Default: https://login.eloqua.com
    Description: Eloqua's login host.
  TimeScale:
    Type: Number
    Default: 1
    MinValue: 0.001
    MaxValue: 1
    Description: Multiplies every backoff, poll interval, rate window and maximum age.
  WorkerTimeout:
    Type: String
    Default: "120"
    AllowedValues: ["10", "30", "120"]
    Description: The seconds that a background function may run.
  WorkerConcurrency:
    Type: String
    Default: "100"
    AllowedValues: ["2", "20", "100", "400"]
    Description: The most invocations at once for ResponsysTrigger, and for ServiceWorker. The other queues' functions scale with it.
  ReservedConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
    Description: Invocations to set aside for Eloqua's notifications, which is also the most that they get. 0 sets none aside.
  SubnetIds:
    Type: String
    Default: ""
    AllowedPattern: "(subnet-[0-9a-f]+(,subnet-[0-9a-f]+)*)?"
    Description: Private subnets to run in, separated by commas, if a vendor allows only certain IP addresses.
  SecurityGroupIds:
    Type: String
    Default: ""
    AllowedPattern: "(sg-[0-9a-f]+(,sg-[0-9a-f]+)*)?"
    Description: The security groups to use in those subnets, separated by commas.
  PermissionsBoundary:
    Type: String
    Default: ""
    AllowedPattern: "(arn:.+:policy/.+)?"
    Description: The ARN of a policy to set as every role's permissions boundary.
  ServicePolicyArn:
    Type: String
    Default: ""
    AllowedPattern: "(arn:.+:policy/.+)?"
    Description: The ARN of a policy that gives your own services more rights.

Rules:
  SubnetsComeWithSecurityGroups:
    Assertions:
      - Assert: !Or
          - !And [!Equals [!Ref SubnetIds, ""], !Equals [!Ref SecurityGroupIds, ""]]
          - !And [!Not [!Equals [!Ref SubnetIds, ""]], !Not [!Equals [!Ref SecurityGroupIds, ""]]]
        AssertDescription: Give both SubnetIds and SecurityGroupIds, or neither.

Mappings:
  ByTimeout:  # six times the timeout, as Lambda asks of a queue that it reads
    "10": {Visibility: 60}
    "30": {Visibility: 180}
    "120": {Visibility: 720}
  ByConcurrency:
    "2": {Worker: 2, Firehose: 2, Intake: 2}
    "20": {Worker: 20, Firehose: 4, Intake: 4}
    "100": {Worker: 100, Firehose: 20, Intake: 10}
    "400": {Worker: 400, Firehose: 40, Intake: 30}

Conditions:
  OnArm: !Equals [!Ref Architecture, arm64]
  OnX86: !Not [!Condition OnArm]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasPublicUrl: !Not [!Equals [!Ref PublicUrl, ""]]
  HasBoundary: !Not [!Equals [!Ref PermissionsBoundary, ""]]
  HasServicePolicy: !Not [!Equals [!Ref ServicePolicyArn, ""]]
  InVpc: !Not [!Equals [!Ref SubnetIds, ""]]
  Reserves: !Not [!Equals [!Ref ReservedConcurrency, "0"]]  # a new account has too little to reserve any

Globals:
  Function:
    Runtime: python3.13
    Handler: app.handler
    Architectures: [!Ref Architecture]
    MemorySize: 512
    Timeout: !Ref WorkerTimeout
    Layers:
      - !If [OnArm, !Ref SharedLayerArm, !Ref SharedLayerX86]
      - !If [OnArm, !Ref ServicesLayerArm, !Ref ServicesLayerX86]
    LoggingConfig: {LogGroup: !Ref Logs}
    PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundary, !Ref AWS::NoValue]
    VpcConfig: !If
      - InVpc
      - {SubnetIds: !Split [",", !Ref SubnetIds], SecurityGroupIds: !Split [",", !Ref SecurityGroupIds]}
      - !Ref AWS::NoValue
    RecursiveLoop: Allow  # a lane wakes itself, and an export queues its own pages
    Environment:
      Variables:
        STACK_NAME: !Ref AWS::StackName
        POWERTOOLS_LOG_LEVEL: INFO
        TABLE: !Ref Table
        BUCKET: !Ref Bucket
        KEY: !GetAtt Key.Arn
        SECRET: !GetAtt ClientSecret.Id
        LEDGER_KEY: !GetAtt LedgerKey.Id
        EVENT_BUS: !Ref EventBus
        STATE_MACHINE: !Sub arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-syncs
        INTAKE_QUEUE: !Ref IntakeQueue
        RESPONSYS_QUEUE: !Ref ResponsysQueue
        SERVICE_QUEUE: !Ref ServiceQueue
        FIREHOSE_QUEUE: !Ref FirehoseQueue
        FEED_QUEUE: !Ref FeedQueue
        FEEDBACK_QUEUE: !Ref FeedbackQueue
        CLIENT_ID: !Ref EloquaClientId
        PUBLIC_URL: !Ref PublicUrl
        ELOQUA_LOGIN_URL: !Ref EloquaLoginUrl
        ELQRELAY_TRUSTED_HOSTS: !Ref TrustedHosts
        RETENTION_DAYS: !Ref RetentionDays
        TIME_SCALE: !Ref TimeScale
        WORKER_TIMEOUT: !Ref WorkerTimeout

Resources:
  # ---- Code ------------------------------------------------------------------------------------

  # `sam build` makes both pairs, so no deployment can get layers built for the other processor.
  SharedLayerArm:
    Type: AWS::Serverless::LayerVersion
    Condition: OnArm
    Metadata: {BuildMethod: makefile, BuildArchitecture: arm64}
    Properties: {ContentUri: layers/shared, CompatibleArchitectures: [arm64], RetentionPolicy: Delete}
  ServicesLayerArm:
    Type: AWS::Serverless::LayerVersion
    Condition: OnArm
    Metadata: {BuildMethod: makefile, BuildArchitecture: arm64}
    Properties: {ContentUri: layers/services, CompatibleArchitectures: [arm64], RetentionPolicy: Delete}

  SharedLayerX86:
    Type: AWS::Serverless::LayerVersion
    Condition: OnX86
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties: {ContentUri: layers/shared, CompatibleArchitectures: [x86_64], RetentionPolicy: Delete}
  ServicesLayerX86:
    Type: AWS::Serverless::LayerVersion
    Condition: OnX86
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties: {ContentUri: layers/services, CompatibleArchitectures: [x86_64], RetentionPolicy: Delete}

  # ---- Storage, which outlives the stack -------------------------------------------------------

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: listing, AttributeType: S}
        - {AttributeName: due, AttributeType: "N"}
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      GlobalSecondaryIndexes:
        - IndexName: due  # all installs, and open pages
          KeySchema: [{AttributeName: listing, KeyType: HASH}, {AttributeName: due, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}
      SSESpecification: {SSEEnabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true, RecoveryPeriodInDays: 14}

  Bucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration: [{ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}}]
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}
      LifecycleConfiguration:
        Rules: [{Status: Enabled, ExpirationInDays: !Ref RetentionDays}]

  BucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Bucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  Key:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Encrypts the tokens and passwords of ${AWS::StackName}
      EnableKeyRotation: true

  LedgerKey:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: The key with which addresses are hashed. If it changes, the app forgets what it has sent to whom
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  Logs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties: {RetentionInDays: !Ref RetentionDays}

  ClientSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      SecretString: !Sub '{"client_id": "${EloquaClientId}", "client_secret": "${EloquaClientSecret}"}'

  EventBus:
    Type: AWS::Events::EventBus
    Properties: {Name: !Ref AWS::StackName}

  # ---- Queues, each with its dead letters and their alarms --------------------------------------

  IntakeQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt IntakeDeadLetters.Arn, maxReceiveCount: 14}
  IntakeDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  IntakeQueueAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/queue.yaml
      Parameters: {Topic: !Ref Alarms, Queue: !GetAtt IntakeQueue.QueueName, DeadLetters: !GetAtt IntakeDeadLetters.QueueName}

  ResponsysQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ResponsysDeadLetters.Arn, maxReceiveCount: 14}
  ResponsysDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  ResponsysQueueAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/queue.yaml
      Parameters: {Topic: !Ref Alarms, Queue: !GetAtt ResponsysQueue.QueueName, DeadLetters: !GetAtt ResponsysDeadLetters.QueueName}

  ServiceQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ServiceDeadLetters.Arn, maxReceiveCount: 14}
  ServiceDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  ServiceQueueAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/queue.yaml
      Parameters: {Topic: !Ref Alarms, Queue: !GetAtt ServiceQueue.QueueName, DeadLetters: !GetAtt ServiceDeadLetters.QueueName}

  FirehoseQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt FirehoseDeadLetters.Arn, maxReceiveCount: 14}
  FirehoseDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  FirehoseQueueAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/queue.yaml
      Parameters: {Topic: !Ref Alarms, Queue: !GetAtt FirehoseQueue.QueueName, DeadLetters: !GetAtt FirehoseDeadLetters.QueueName}

  FeedQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt FeedDeadLetters.Arn, maxReceiveCount: 14}
  FeedDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  FeedQueueAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/queue.yaml
      Parameters: {Topic: !Ref Alarms, Queue: !GetAtt FeedQueue.QueueName, DeadLetters: !GetAtt FeedDeadLetters.QueueName}

  SendQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt SendDeadLetters.Arn, maxReceiveCount: 14}
  SendDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  SendQueueAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/queue.yaml
      Parameters: {Topic: !Ref Alarms, Queue: !GetAtt SendQueue.QueueName, DeadLetters: !GetAtt SendDeadLetters.QueueName}

  FeedbackQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: !FindInMap [ByTimeout, !Ref WorkerTimeout, Visibility]
      RedrivePolicy: {deadLetterTargetArn: !GetAtt FeedbackDeadLetters.Arn, maxReceiveCount: 14}
  FeedbackDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}
  FeedbackQueueAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/queue.yaml
      Parameters: {Topic: !Ref Alarms, Queue: !GetAtt FeedbackQueue.QueueName, DeadLetters: !GetAtt FeedbackDeadLetters.QueueName}

  # ---- Grants, which the functions' roles are made of -------------------------------------------

  # A role can have ten managed policies, two of them SAM's, so the small grants are SAM's inline ones.

  KeepOffEc2:  # SAM gives each role Lambda's rights to join a VPC. The code in the function has no use for them
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Action: [ec2:CreateNetworkInterface, ec2:DeleteNetworkInterface, ec2:AssignPrivateIpAddresses, ec2:UnassignPrivateIpAddresses]
            Resource: "*"
            Condition: {"Null": {lambda:SourceFunctionArn: "false"}}

  AcceptCalls:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !GetAtt ClientSecret.Id}
          - {Effect: Allow, Action: [dynamodb:GetItem, dynamodb:PutItem], Resource: !GetAtt Table.Arn}
          - {Effect: Allow, Action: s3:PutObject, Resource: !Sub "${Bucket.Arn}/*"}

  UseTable:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem, dynamodb:BatchWriteItem]
            Resource: [!GetAtt Table.Arn, !Sub "${Table.Arn}/index/due"]
          - {Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !GetAtt LedgerKey.Id}

  ReadObjects:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:GetObject, s3:ListBucket]  # without the second, a missing object is a 403
            Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]

  WriteObjects:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: s3:PutObject, Resource: !Sub "${Bucket.Arn}/*"}

  Erase:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: [s3:ListBucket, s3:DeleteObject], Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]}

  CallVendors:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !GetAtt ClientSecret.Id}
          - {Effect: Allow, Action: [kms:Encrypt, kms:Decrypt], Resource: !GetAtt Key.Arn}

  WakeLanes:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: sqs:SendMessage, Resource: [!GetAtt ResponsysQueue.Arn, !GetAtt ServiceQueue.Arn]}

  OperatorPolicy:  # for the people who run the commands
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [cloudformation:DescribeStacks, cloudformation:ListStackResources]
            Resource: !Sub arn:${AWS::Partition}:cloudformation:${AWS::Region}:${AWS::AccountId}:stack/${AWS::StackName}/*
          - Effect: Allow
            Action: [lambda:GetFunctionConfiguration, lambda:GetFunctionConcurrency]
            Resource: [!GetAtt SyncPoller.Arn, !GetAtt Notify.Arn]
          - Effect: Allow
            Action: [lambda:GetAccountSettings, lambda:ListEventSourceMappings]  # these cannot be narrowed
            Resource: "*"
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:DeleteItem, dynamodb:BatchWriteItem]
            Resource: [!GetAtt Table.Arn, !Sub "${Table.Arn}/index/due"]
          - {Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !GetAtt LedgerKey.Id}
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject, s3:DeleteObject, s3:ListBucket]
            Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]
          - {Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !GetAtt ClientSecret.Id}
          - {Effect: Allow, Action: [kms:Encrypt, kms:Decrypt], Resource: !GetAtt Key.Arn}
          - Effect: Allow
            Action: states:StartExecution
            Resource: !Sub arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-syncs
          - {Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt FeedbackReader.Arn}
          - {Effect: Allow, Action: logs:FilterLogEvents, Resource: !GetAtt Logs.Arn}
          - Effect: Allow
            Action: sqs:SendMessage
            Resource:
              - !GetAtt IntakeQueue.Arn
              - !GetAtt ResponsysQueue.Arn
              - !GetAtt ServiceQueue.Arn
              - !GetAtt FirehoseQueue.Arn
              - !GetAtt FeedQueue.Arn
              - !GetAtt SendQueue.Arn
              - !GetAtt FeedbackQueue.Arn
          - Effect: Allow
            Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:ChangeMessageVisibility, sqs:SendMessage]
            Resource:
              - !GetAtt IntakeDeadLetters.Arn
              - !GetAtt ResponsysDeadLetters.Arn
              - !GetAtt ServiceDeadLetters.Arn
              - !GetAtt FirehoseDeadLetters.Arn
              - !GetAtt FeedDeadLetters.Arn
              - !GetAtt SendDeadLetters.Arn
              - !GetAtt FeedbackDeadLetters.Arn

  # ---- What Eloqua and browsers call ------------------------------------------------------------

  Api:
    Type: AWS::Serverless::HttpApi  # its $default stage keeps the raw query, which is what is signed
    Properties:
      # The functions check Eloqua's signature. With no Auth, SAM's guide asks about every route.
      Auth: {EnableIamAuthorizer: false}
      RouteSettings:  # the routes that Eloqua does not sign; a throttled call of its own would count as failed
        GET /app/oauth/callback: {ThrottlingRateLimit: 5, ThrottlingBurstLimit: 10}
        POST /app/configure: {ThrottlingRateLimit: 5, ThrottlingBurstLimit: 10}
        POST /services/{service}/configure: {ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20}
        POST /services/{service}/open: {ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20}
        GET /icons/{name}: {ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20}
      AccessLogSettings:  # with no query, which holds signatures and users' names
        DestinationArn: !GetAtt Logs.Arn
        Format: >-
          {"message": "Answered a call", "request": "$context.requestId", "route": "$context.routeKey",
          "status": "$context.status", "milliseconds": "$context.responseLatency", "error": "$context.integrationErrorMessage"}

  Notify:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/notify
      Timeout: 29
      ReservedConcurrentExecutions: !If [Reserves, !Ref ReservedConcurrency, !Ref AWS::NoValue]
      Environment: {Variables: {RENDER_FUNCTION: !Ref Render}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref AcceptCalls
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - Statement: [{Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt Render.Arn}]
      Events:
        Notify: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/notify"}}
  NotifyAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref Notify}}

  Render:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/render
      Timeout: 12
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref CallVendors
        - !If [HasServicePolicy, !Ref ServicePolicyArn, !Ref AWS::NoValue]
  RenderAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref Render}}

  Firehose:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/firehose
      Timeout: 29
      Policies:
        - !Ref KeepOffEc2
        - !Ref AcceptCalls
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: !GetAtt FirehoseQueue.Arn}]
      Events:
        Firehose: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /firehose}}
  FirehoseAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref Firehose}}

  Lifecycle:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/lifecycle
      Timeout: 29
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref CallVendors
        - !Ref Erase
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
      Events:
        Enable: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /app/enable}}
        EnableByGet: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/enable}}
        Callback: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/oauth/callback}}
        Status: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/status}}
        Uninstall: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: /app/uninstall}}
        Create: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/create"}}
        Copy: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/copy"}}
        Delete: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: DELETE, Path: "/services/{service}/delete"}}
  LifecycleAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref Lifecycle}}

  Pages:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/pages
      Timeout: 29
      Environment: {Variables: {FEEDBACK_FUNCTION: !Ref FeedbackReader}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref CallVendors
        - !If [HasServicePolicy, !Ref ServicePolicyArn, !Ref AWS::NoValue]
        - !Ref WakeLanes
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
        - SQSSendMessagePolicy: {QueueName: !GetAtt FeedbackQueue.QueueName}
        - Statement: [{Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt FeedbackReader.Arn}]
      Events:
        App: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /app/configure}}
        AppForm: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: /app/configure}}
        Step: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: "/services/{service}/configure"}}
        StepForm: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/configure"}}
        Menu: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: "/services/{service}/open"}}
        MenuForm: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: POST, Path: "/services/{service}/open"}}
        Icon: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: "/icons/{name}"}}
  PagesAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref Pages}}

  # ---- The way of a page ------------------------------------------------------------------------

  # Each queue's mapping is written out, since SAM's SQS event lets a function read every queue in the account.

  Intake:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/intake
      Environment: {Variables: {SOURCE_QUEUE: !Ref IntakeQueue, DEAD_LETTER_QUEUE: !Ref IntakeDeadLetters}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref WakeLanes
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
        - SQSPollerPolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: [!GetAtt IntakeQueue.Arn, !GetAtt IntakeDeadLetters.Arn]}]
  IntakeMessages:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref Intake
      EventSourceArn: !GetAtt IntakeQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !FindInMap [ByConcurrency, !Ref WorkerConcurrency, Intake]}
  IntakeAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref Intake}}

  ResponsysTrigger:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/responsys_trigger
      Environment: {Variables: {SOURCE_QUEUE: !Ref ResponsysQueue, DEAD_LETTER_QUEUE: !Ref ResponsysDeadLetters}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref CallVendors
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
        - EventBridgePutEventsPolicy: {EventBusName: !Ref EventBus}
        - !If [HasServicePolicy, !Ref ServicePolicyArn, !Ref AWS::NoValue]
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - SQSPollerPolicy: {QueueName: !GetAtt ResponsysQueue.QueueName}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: [!GetAtt ResponsysQueue.Arn, !GetAtt ResponsysDeadLetters.Arn]}]
  ResponsysTriggerMessages:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref ResponsysTrigger
      EventSourceArn: !GetAtt ResponsysQueue.Arn
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !FindInMap [ByConcurrency, !Ref WorkerConcurrency, Worker]}
  ResponsysTriggerAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref ResponsysTrigger}}

  ServiceWorker:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/service_worker
      Environment: {Variables: {SOURCE_QUEUE: !Ref ServiceQueue, DEAD_LETTER_QUEUE: !Ref ServiceDeadLetters}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref CallVendors
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
        - !If [HasServicePolicy, !Ref ServicePolicyArn, !Ref AWS::NoValue]
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - SQSPollerPolicy: {QueueName: !GetAtt ServiceQueue.QueueName}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: [!GetAtt ServiceQueue.Arn, !GetAtt ServiceDeadLetters.Arn]}]
  ServiceWorkerMessages:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref ServiceWorker
      EventSourceArn: !GetAtt ServiceQueue.Arn
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !FindInMap [ByConcurrency, !Ref WorkerConcurrency, Worker]}
  ServiceWorkerAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref ServiceWorker}}

  SyncMachine:
    Type: AWS::Serverless::StateMachine
    Properties:
      Name: !Sub ${AWS::StackName}-syncs
      DefinitionUri: statemachines/syncs.asl.json
      DefinitionSubstitutions: {SyncPollerArn: !GetAtt SyncPoller.Arn}
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundary, !Ref AWS::NoValue]
      Policies:
        - Statement: [{Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt SyncPoller.Arn}]

  SyncPoller:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/sync_poller
      ReservedConcurrentExecutions: !If [Reserves, 25, !Ref AWS::NoValue]  # otherwise, one for each install
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref CallVendors
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - SQSSendMessagePolicy: {QueueName: !GetAtt ServiceQueue.QueueName}
  SyncPollerAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref SyncPoller}}

  # ---- Other ways in ----------------------------------------------------------------------------

  FirehoseWorker:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/firehose_worker
      Environment: {Variables: {SOURCE_QUEUE: !Ref FirehoseQueue, DEAD_LETTER_QUEUE: !Ref FirehoseDeadLetters}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref CallVendors
        - EventBridgePutEventsPolicy: {EventBusName: !Ref EventBus}
        - !If [HasServicePolicy, !Ref ServicePolicyArn, !Ref AWS::NoValue]
        - SQSPollerPolicy: {QueueName: !GetAtt FirehoseQueue.QueueName}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: [!GetAtt FirehoseQueue.Arn, !GetAtt FirehoseDeadLetters.Arn]}]
  FirehoseWorkerMessages:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref FirehoseWorker
      EventSourceArn: !GetAtt FirehoseQueue.Arn
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !FindInMap [ByConcurrency, !Ref WorkerConcurrency, Firehose]}
  FirehoseWorkerAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref FirehoseWorker}}

  FeedIntake:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/feed_intake
      Environment: {Variables: {SOURCE_QUEUE: !Ref FeedQueue, DEAD_LETTER_QUEUE: !Ref FeedDeadLetters}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref CallVendors
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - !If [HasServicePolicy, !Ref ServicePolicyArn, !Ref AWS::NoValue]
        - SQSPollerPolicy: {QueueName: !GetAtt FeedQueue.QueueName}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: !GetAtt FeedDeadLetters.Arn}]
  FeedIntakeMessages:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref FeedIntake
      EventSourceArn: !GetAtt FeedQueue.Arn
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !FindInMap [ByConcurrency, !Ref WorkerConcurrency, Intake]}
  FeedIntakeAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref FeedIntake}}

  SendIntake:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/send_intake
      Environment: {Variables: {SOURCE_QUEUE: !Ref SendQueue, DEAD_LETTER_QUEUE: !Ref SendDeadLetters}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref WakeLanes
        - SQSPollerPolicy: {QueueName: !GetAtt SendQueue.QueueName}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: !GetAtt SendDeadLetters.Arn}]
  SendIntakeMessages:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref SendIntake
      EventSourceArn: !GetAtt SendQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !FindInMap [ByConcurrency, !Ref WorkerConcurrency, Intake]}
  SendIntakeAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref SendIntake}}

  FeedbackReader:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/feedback_reader
      MemorySize: 1769  # which buys a whole processor, for unpacking and parsing
      Environment: {Variables: {SOURCE_QUEUE: !Ref FeedbackQueue, DEAD_LETTER_QUEUE: !Ref FeedbackDeadLetters}}
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref WriteObjects
        - !Ref CallVendors
        - !Ref WakeLanes
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - SQSPollerPolicy: {QueueName: !GetAtt FeedbackQueue.QueueName}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: [!GetAtt FeedbackQueue.Arn, !GetAtt FeedbackDeadLetters.Arn]}]
  FeedbackReaderMessages:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref FeedbackReader
      EventSourceArn: !GetAtt FeedbackQueue.Arn
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: !FindInMap [ByConcurrency, !Ref WorkerConcurrency, Intake]}
  FeedbackReaderAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref FeedbackReader}}

  Sweep:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/sweep
      ReservedConcurrentExecutions: !If [Reserves, 1, !Ref AWS::NoValue]
      Policies:
        - !Ref KeepOffEc2
        - !Ref UseTable
        - !Ref ReadObjects
        - !Ref CallVendors
        - !Ref Erase
        - SQSSendMessagePolicy: {QueueName: !GetAtt IntakeQueue.QueueName}
        - !Ref WakeLanes
        - StepFunctionsExecutionPolicy: {StateMachineName: !Sub "${AWS::StackName}-syncs"}
        - Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: [!GetAtt FeedQueue.Arn, !GetAtt FeedbackQueue.Arn]}]
      Events:
        Schedule: {Type: Schedule, Properties: {Schedule: rate(5 minutes)}}
  SweepAlarms:
    Type: AWS::CloudFormation::Stack
    Properties: {TemplateURL: alarms/function.yaml, Parameters: {Topic: !Ref Alarms, Function: !Ref Sweep}}

  # ---- Watching ---------------------------------------------------------------------------------

  Alarms:
    Type: AWS::SNS::Topic
  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref Alarms, Protocol: email, Endpoint: !Ref AlarmEmail}

  AppAlarms:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: alarms/app.yaml
      Parameters: {Topic: !Ref Alarms, App: !Ref AWS::StackName, Api: !Ref Api, Table: !Ref Table, StateMachine: !Ref SyncMachine}

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "properties": {"title": "Records by outcome", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["elqrelay", "RecordsDone", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsSuppressed", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsRejected", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsUnknown", "service", "${AWS::StackName}"],
            ["elqrelay", "RecordsMisconfigured", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Needs attention", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["elqrelay", "StalledPages", "service", "${AWS::StackName}", {"label": "Notifications with stalled records"}],
            ["elqrelay", "UnreportedPages", "service", "${AWS::StackName}", {"label": "Notifications with unreported outcomes"}],
            ["elqrelay", "DailyLimitReached", "service", "${AWS::StackName}", {"label": "Waiting on a daily limit"}],
            ["elqrelay", "FeedsSilent", "service", "${AWS::StackName}", {"label": "No new event files"}],
            ["elqrelay", "LoadsHeld", "service", "${AWS::StackName}", {"label": "Opt-outs held"}],
            ["elqrelay", "CredentialsLost", "service", "${AWS::StackName}", {"label": "Credentials lost"}]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Calls from Eloqua", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/ApiGateway", "Count", "ApiId", "${Api}"],
            ["AWS/ApiGateway", "4xx", "ApiId", "${Api}"],
            ["AWS/ApiGateway", "5xx", "ApiId", "${Api}"]]}},
          {"type": "metric", "width": 12, "properties": {"title": "Dead letters", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${IntakeDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${ResponsysDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${ServiceDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${FirehoseDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${FeedDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${FeedbackDeadLetters.QueueName}"],
            ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${SendDeadLetters.QueueName}"]]}}]}

Outputs:
  BaseUrl:
    Description: The address that Eloqua calls. elqrelay registration gives the whole URLs.
    Value: !If [HasPublicUrl, !Ref PublicUrl, !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}"]
  SendQueueUrl:
    Description: Takes sends that need no Eloqua campaign.
    Value: !Ref SendQueue
  FeedQueueUrl:
    Description: Takes records for feeders.
    Value: !Ref FeedQueue
  EventBusName:
    Description: Carries asset changes and the results of queued sends.
    Value: !Ref EventBus
  AlarmTopicArn:
    Description: Every alarm is published here.
    Value: !Ref Alarms
  LogGroupName:
    Description: Every function logs here.
    Value: !Ref Logs
  OperatorPolicyArn:
    Description: Attach it to whoever runs the elqrelay commands.
    Value: !Ref OperatorPolicy
